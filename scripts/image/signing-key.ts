// The owner's key, which signs updates, and the public keys that an image accepts.
import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { decode } from '../../src/config/decode.ts';
import { explain, Refusal } from '../../src/net/refusal.ts';

const HOW = 'make one with "openssl genpkey -algorithm ed25519"';

function read(path: string, what: string, parse: (pem: string) => KeyObject): KeyObject {
  let key: KeyObject;
  try {
    key = parse(decode(readFileSync(path)).text);
  } catch (error) {
    throw new Refusal(`cannot read ${path} as an unencrypted ${what} key in PEM (${explain(error)})`, HOW);
  }
  if (key.asymmetricKeyType !== 'ed25519') throw new Refusal(`${path} is not an Ed25519 key`, HOW);
  return key;
}

export const publicKeyAt = (path: string): KeyObject => read(path, 'public', createPublicKey);

/** Without a path, the usual one, which is made if it is missing. */
export function signingKeyAt(path: string | undefined): KeyObject {
  const usual = join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'weir/signing-key.pem');
  if (path === undefined && !existsSync(usual)) {
    const pem = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
    mkdirSync(dirname(usual), { recursive: true, mode: 0o700 });
    writeFileSync(usual, pem, { mode: 0o600, flag: 'wx' });
    console.error(`Made your signing key, ${usual}.\nKeep a copy: your boxes will take only updates signed with it.`);
  }
  return read(path ?? usual, 'private', createPrivateKey);
}
