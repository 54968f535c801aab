// deno serve --allow-net --allow-env deno.js
import { edgeHandler, optionsFrom } from "knowngood/edge";

export default { fetch: edgeHandler(optionsFrom(Deno.env.toObject())) };
