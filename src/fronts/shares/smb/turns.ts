const turnMilliseconds = 2;
let turnStart: number | undefined;

/**
 * Lets the event loop run if this turn has been long. Awaiting a settled promise does not, so without this
 * a driver that answers from memory would keep HTTP lookups waiting.
 */
export async function shareTheThread(): Promise<void> {
  if (turnStart === undefined) {
    turnStart = performance.now();
    setImmediate(() => {
      turnStart = undefined;
    });
  } else if (performance.now() - turnStart > turnMilliseconds) await new Promise(setImmediate);
}
