import * as z from 'zod';
import { DSCP, DSCP_MASK, ECN_BITS, TOS } from '../net/header-fields.ts';
import { parseNumber } from '../net/numbers.ts';
import type { Remark } from '../pipeline/model.ts';
import type { Salvaged } from './problems.ts';
import { named, whole } from './values.ts';

export const markSchema = z.union([
  named(DSCP),
  z.strictObject({
    tos: whole('ToS octet', 0, TOS.max).describe('The value to write into the ToS or traffic-class octet'),
    mask: whole('ToS mask', 1, TOS.max).optional().meta({ description: 'The bits that are written', byDefault: 'all' }),
  }),
]);

/** The bits that a mark writes. A DSCP leaves the ECN bits alone. */
export function markBits(mark: Salvaged<z.output<typeof markSchema>>): Pick<Remark, 'tos' | 'mask'> {
  if (typeof mark !== 'object') return { tos: parseNumber(DSCP, String(mark)) << ECN_BITS, mask: DSCP_MASK };
  const { tos = 0, mask = TOS.max } = mark;
  return { tos: tos & mask, mask };
}
