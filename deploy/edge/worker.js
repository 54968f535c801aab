import { edgeHandler, optionsFrom } from "knowngood/edge";

let handler;

export default {
  fetch(request, env) {
    handler ??= edgeHandler(optionsFrom(env));
    return handler(request);
  },
};
