// The entry of the AssemblyScript module. src/storage/digest-index/shard.ts is its only caller.
export {
  BATCH,
  BATCH_COUNT,
  CAPACITY,
  CONSUMED,
  COUNT,
  DEAD,
  INPUT,
  INPUT_SIZE,
  ITEM_SIZE,
  OUTPUT,
  RECORDS,
  REQUESTED,
  SEED,
  VALUE,
} from "./layout";
export { append, enter, probe, resize, takeRequested, update } from "./table";
export { decodeEntries, decodeLines, decodeQuery, renderCautions, renderVerdicts } from "./text";
