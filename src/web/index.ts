import type { Api } from "../http/api.ts";
import type { Services } from "../repository/index.ts";

export function addPages(_api: Api, _services: Services): void {}
