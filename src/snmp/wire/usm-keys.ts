// The cryptography of the user-based security model: RFC 3414, with SHA-2 from RFC 7860 and AES from RFC 3826.
import { createCipheriv, createDecipheriv, createHash, createHmac } from 'node:crypto';
import type { AuthProtocol, Credentials, PrivacyProtocol } from '../../config/snmp/schema.ts';

const MAC_BYTES: Readonly<Record<AuthProtocol, number>> = { sha1: 12, sha224: 16, sha256: 24, sha384: 32, sha512: 48 };
const AES_KEY_BYTES: Readonly<Record<PrivacyProtocol, number>> = { aes: 16, aes192: 24, aes256: 32 };
const STRETCHED_BYTES = 2 ** 20;
export const SALT_BYTES = 8;

const digest = (hash: AuthProtocol, ...parts: Buffer[]): Buffer =>
  createHash(hash).update(Buffer.concat(parts)).digest();

export function localizedKey(hash: AuthProtocol, password: string, engineId: Buffer): Buffer {
  const master = digest(hash, Buffer.alloc(STRETCHED_BYTES, password));
  return digest(hash, master, engineId, master);
}

/** How many times an engine has started, and the seconds since. */
export interface EngineTime {
  readonly boots: number;
  readonly seconds: number;
}

function initialVector({ boots, seconds }: EngineTime, salt: Buffer): Buffer {
  const times = Buffer.alloc(8);
  times.writeUInt32BE(boots, 0);
  times.writeUInt32BE(seconds, 4);
  return Buffer.concat([times, salt]);
}

/** One user's keys for one engine. */
export class Keys {
  readonly macBytes: number;
  private readonly hash: AuthProtocol;
  private readonly authKey: Buffer;
  private readonly privacyKey: Buffer = Buffer.alloc(0);

  constructor({ auth, privacy }: Credentials, engineId: Buffer) {
    this.hash = auth.protocol;
    this.macBytes = MAC_BYTES[this.hash];
    this.authKey = localizedKey(this.hash, auth.password, engineId);
    if (privacy === undefined) return;
    const key = localizedKey(this.hash, privacy.password, engineId);
    // A key that is too short grows by its own hash, as in net-snmp. Cisco's way differs.
    this.privacyKey = Buffer.concat([key, digest(this.hash, key)], AES_KEY_BYTES[privacy.protocol]);
  }

  /** `message` has zeros in the place of its MAC. */
  sign(message: Buffer): Buffer {
    return createHmac(this.hash, this.authKey).update(message).digest().subarray(0, this.macBytes);
  }

  encrypt(plain: Buffer, time: EngineTime, salt: Buffer): Buffer {
    return createCipheriv(this.cipher, this.privacyKey, initialVector(time, salt)).update(plain);
  }

  decrypt(secret: Buffer, time: EngineTime, salt: Buffer): Buffer {
    return createDecipheriv(this.cipher, this.privacyKey, initialVector(time, salt)).update(secret);
  }

  private get cipher(): string {
    return `aes-${this.privacyKey.length * 8}-cfb`;
  }
}
