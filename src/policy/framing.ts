import type * as z from 'zod';
import type { Framing } from '../pipeline/model.ts';
import { choice, whole } from './values.ts';

export const LINK_LAYERS = {
  /** Checksum, preamble and gap. */
  ethernet: { overheadBytes: 24, minimumBytes: 84, cells: false },
  /** The same, and the PPPoE and PPP headers. */
  pppoe: { overheadBytes: 32, minimumBytes: 84, cells: false },
  /** PPPoE, LLC/SNAP and the AAL5 trailer: the usual ADSL line. */
  atm: { overheadBytes: 26, minimumBytes: 0, cells: true },
  /** The checksum, which cable modems count. */
  docsis: { overheadBytes: 4, minimumBytes: 64, cells: false },
} as const satisfies Record<string, Framing>;

const PLAIN: Framing = { overheadBytes: 0, minimumBytes: 0, cells: false };

/** The keys that say what an interface's rates count. */
export const framingKeys = {
  'link-layer': choice('link layer', Object.keys(LINK_LAYERS) as (keyof typeof LINK_LAYERS)[])
    .optional()
    .meta({
      description: 'The framing of the line, so that rates count what the line counts',
      byDefault: 'Ethernet frames without FCS',
    }),
  overhead: whole('overhead', 0, 256)
    .optional()
    .meta({ description: 'Bytes added to each Ethernet frame', byDefault: "the link layer's, else 0" }),
};

export type FramingKeys = { readonly [Key in keyof typeof framingKeys]?: z.output<(typeof framingKeys)[Key]> };

export function framingOf({ 'link-layer': linkLayer, overhead }: FramingKeys): Framing {
  const usual = linkLayer === undefined ? PLAIN : LINK_LAYERS[linkLayer];
  return { ...usual, overheadBytes: overhead ?? usual.overheadBytes };
}
