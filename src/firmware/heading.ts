// The signed start of an update file, which a slot keeps too: the line `weir-update 1`, a line of JSON, zeros, and in the
// last 64 bytes an Ed25519 signature of all before them.
import { sign, verify, type KeyObject } from 'node:crypto';
import { z } from 'zod';
import { Refusal } from '../net/refusal.ts';
import { quote } from '../net/text.ts';
import { IN_SLOT, MIB } from './layout.ts';
import type { Release } from './places.ts';

/** GRUB takes a slot for whole if its heading starts with this. */
const MAGIC = 'weir-update';
const FORMAT = 1;
export const HEADING_BYTES = 4096;
const SIGNED_BYTES = HEADING_BYTES - 64;
const GZIP = Buffer.from([0x1f, 0x8b]);
const BOOT_SECTOR_MARK = { offset: 510, value: 0xaa55 };

/** In the order of the file. */
export const PARTS = ['root', 'boot'] as const;
export type Part = (typeof PARTS)[number];

const part = z.object({ bytes: z.int().positive(), sha256: z.string().regex(/^[0-9a-f]{64}$/) });
const schema = z.object({
  release: z.object({ board: z.string(), version: z.string(), built: z.string() }),
  parts: z.object({ root: part, boot: part }),
});

export interface Heading {
  readonly release: Release;
  readonly parts: Readonly<Record<Part, z.infer<typeof part>>>;
}

export const payloadBytes = ({ parts }: Heading): number => parts.root.bytes + parts.boot.bytes;

export const truncated = (): Refusal => new Refusal('the update file is truncated', 'copy or download it again');

function checkSizes({ parts }: Heading): void {
  for (const name of PARTS) {
    const room = IN_SLOT[name].bytes;
    if (parts[name].bytes <= room) continue;
    throw new Refusal(`the update's ${name} part is too large: a slot has ${room / MIB} MiB for it`);
  }
}

export function signHeading(heading: Heading, privateKey: KeyObject): Buffer {
  if (privateKey.type !== 'private' || privateKey.asymmetricKeyType !== 'ed25519') {
    throw new Refusal('the signing key is not a private Ed25519 key');
  }
  checkSizes(heading);
  const text = Buffer.from(`${MAGIC} ${FORMAT}\n${JSON.stringify(schema.parse(heading))}\n`);
  if (text.length > SIGNED_BYTES) throw new Refusal("the release's names are too long for an update's heading");
  const signed = Buffer.concat([text], SIGNED_BYTES);
  return Buffer.concat([signed, sign(null, signed, privateKey)]);
}

function checkFormat(start: Buffer): void {
  const line = new RegExp(`^${MAGIC} ([1-9]\\d{0,5})\n`).exec(start.toString('latin1', 0, 32));
  if (line === null) {
    const { offset, value } = BOOT_SECTOR_MARK;
    const isDisk = start.length >= offset + 2 && start.readUInt16LE(offset) === value;
    if (!isDisk && !start.subarray(0, GZIP.length).equals(GZIP)) throw new Refusal('this is not an update file');
    throw new Refusal(
      'this is not an update file: it looks like a disk image (.img.gz), which is for flashing',
      'use the update file that was built with it',
    );
  }
  if (Number(line[1]) > FORMAT) {
    throw new Refusal('the update file has a later format than this release reads', 'install a release in between');
  }
  if (start.length < HEADING_BYTES) throw truncated();
}

/** What a heading says, whoever signed it. */
export function readHeading(start: Buffer): Heading {
  checkFormat(start);
  let heading: Heading;
  try {
    heading = schema.parse(JSON.parse(start.toString('utf8', 0, SIGNED_BYTES).split('\n')[1] ?? ''));
  } catch {
    throw new Refusal("the update's heading is damaged");
  }
  checkSizes(heading);
  return heading;
}

/** Nothing but the first line is parsed until the signature holds. */
export function verifyHeading(start: Buffer, keys: readonly KeyObject[], board: string): Heading {
  checkFormat(start);
  const [signed, signature] = [start.subarray(0, SIGNED_BYTES), start.subarray(SIGNED_BYTES, HEADING_BYTES)];
  if (!keys.some((key) => key.asymmetricKeyType === 'ed25519' && verify(null, signed, key, signature))) {
    throw new Refusal(
      "the update's signature is bad, or made with a key that this box does not trust",
      'build it with the key that signed the running firmware',
    );
  }
  const heading = readHeading(start);
  if (heading.release.board === board) return heading;
  throw new Refusal(`the update is for the board ${quote(heading.release.board)}, and this is ${quote(board)}`);
}
