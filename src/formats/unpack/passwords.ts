/** Malware is passed around under this password, so that scanners leave it alone. */
const customaryPassword = "infected";

/** The passwords to try on one archive, in order. */
export class Passwords {
  readonly candidates: readonly string[];

  constructor(
    private readonly given?: string,
    private readonly warn?: (message: string) => void,
  ) {
    this.candidates = [...new Set([given || customaryPassword, customaryPassword])];
  }

  /** Whoever did not give the password may not know what the archive holds. */
  worked(password: string): void {
    if (password !== this.given) this.warn?.("it opened with the password that is customary for malware samples");
  }
}
