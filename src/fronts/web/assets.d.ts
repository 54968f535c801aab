/** Styles and browser code are imported with `type: "text"`, which also puts them inside the single binary. */
declare module "*.css" {
  const text: string;
  export default text;
}

declare module "*.svg" {
  const text: string;
  export default text;
}

declare module "*.browser.js" {
  const text: string;
  export default text;
}

declare module "*.umd.min.js" {
  const text: string;
  export default text;
}
