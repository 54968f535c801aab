import type { Inspecting, InspectView } from "../features/inspect/index.ts";
import type { Services } from "./services.ts";

const feature = () => import("../features/inspect/index.ts");

export function inspectingOn(services: Services, view: Omit<InspectView, "similar">): Inspecting {
  const { catalog, answers, config } = services;
  const signatureRoots: Inspecting["signatureRoots"] = async () =>
    config.signatureRoots.length > 0 ? (await feature()).rootsAt(config.signatureRoots) : [];
  const similar: Inspecting["similar"] = async (tlsh, options = {}) => {
    const { index } = await services.inspection();
    return (await feature()).similarFiles({ index, catalog, answers }, tlsh, options);
  };
  return {
    signatureRoots,
    similar,
    async inspectHash(hash, options = {}) {
      const [{ readers }, roots] = await Promise.all([services.inspection(), signatureRoots()]);
      return (await feature()).inspectHash({ catalog: { ...view, similar }, readers, roots }, hash, options);
    },
  };
}
