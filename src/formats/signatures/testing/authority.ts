import { readFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../../../../test/support/scratch.ts";

export const signingTools = ["openssl", "osslsigncode"];
export const authority = "basicConstraints=critical,CA:TRUE";
export const codeSigning = "extendedKeyUsage=codeSigning";

/** Certificates made by openssl, and signatures made by osslsigncode. `root` issues `middle`, which issues `signer`. */
export class Authority {
  readonly folder = scratchFolder({ "request.cnf": "[req]\ndistinguished_name=name\n[name]\n" });
  readonly #chains = new Map<string, string[]>();
  #signed = 0;

  constructor() {
    this.issue("root", undefined, [authority]);
    this.issue("middle", "root", [authority]);
    this.issue("signer", "middle", [codeSigning]);
  }

  run(...command: string[]): { ok: boolean; output: string } {
    const { success, stdout, stderr } = Bun.spawnSync(command, { cwd: this.folder });
    return { ok: success, output: `${stdout}${stderr}` };
  }

  must(...command: string[]): void {
    const { ok, output } = this.run(...command);
    if (!ok) throw new Error(`${command.join(" ")}: ${output}`);
  }

  pem(name: string): string {
    return join(this.folder, `${name}.pem`);
  }

  /** It is valid for 30 days. */
  issue(name: string, issuer: string | undefined, extensions: string[], { subject = name, rsa = 0 } = {}): string {
    const key = rsa ? [`rsa:${rsa}`] : ["ec", "-pkeyopt", "ec_paramgen_curve:P-256"];
    const by = issuer ? ["-CA", `${issuer}.pem`, "-CAkey", `${issuer}.key`] : [];
    const files = ["-config", "request.cnf", "-keyout", `${name}.key`, "-out", `${name}.pem`];
    const content = [
      "-subj",
      `/O=Tests/CN=${subject}`,
      "-days",
      "30",
      ...extensions.flatMap((one) => ["-addext", one]),
    ];
    this.must("openssl", "req", "-x509", "-nodes", "-newkey", ...key, ...by, ...files, ...content);
    this.#chains.set(name, [name, ...(this.#chains.get(issuer ?? "") ?? [])]);
    return name;
  }

  /** The file that holds a certificate and all above it. */
  chain(name: string): string {
    const pems = this.#chains.get(name)?.map((one) => `${one}.pem`) ?? [];
    this.must("sh", "-c", `cat ${pems.join(" ")} > ${name}.chain`);
    return `${name}.chain`;
  }

  /** Gives the path of a signed copy. */
  sign(path: string, signer = "signer", ...options: string[]): string {
    const signed = join(this.folder, `signed-${++this.#signed}`);
    const identity = ["-certs", this.chain(signer), "-key", `${signer}.key`];
    this.must("osslsigncode", "sign", ...identity, ...options, "-in", path, "-out", signed);
    return signed;
  }

  /** Gives the name of a CRL. */
  revoke(name: string, issuer: string): string {
    const settings = "[ca]\\ndefault_ca=c\\n[c]\\ndatabase=index\\ndefault_md=sha256\\ndefault_crl_days=1\\n";
    const ca = `openssl ca -config ca.cnf -cert ${issuer}.pem -keyfile ${issuer}.key`;
    this.must(
      "sh",
      "-ec",
      `printf '${settings}' >ca.cnf; : >index; ${ca} -revoke ${name}.pem; ${ca} -gencrl -out no-${name}.pem`,
    );
    return `no-${name}`;
  }

  read(name: string): Buffer {
    return readFileSync(this.pem(name));
  }
}
