// The packets that the keys `application` and `icmp-type` take.
import { HELPERS, type Application, type Form } from '../net/applications.ts';
import { IP_PROTOCOL } from '../net/header-fields.ts';
import type { IcmpType } from '../net/icmp-types.ts';
import { setOf, type Ranges } from '../net/ranges.ts';
import { STAGE, WAY, type Box } from '../pipeline/match.ts';

const isPossible = (box: Box): boolean => Object.values(box).every((set) => set.length > 0);

/**
 * An application is known by its port at either end, and not by the way its connection runs: the kernel can only guess
 * that of a connection that was open before it began to track. Nothing can be opened from the port.
 */
export function applicationBoxes(forms: readonly Form[]): Box[] {
  const [plain = [], established = []] = [false, true].map((wanted) =>
    forms.filter(({ isEstablished }) => isEstablished === wanted).map(({ application }) => application),
  );
  const all = (applications: readonly Application[], key: 'protocols' | 'tcp' | 'udp'): Ranges =>
    setOf(...applications.flatMap((it) => it[key] ?? []));
  const [way, stage] = [setOf(WAY.reply), setOf(STAGE.follows)];
  const helpers = new Set(forms.flatMap(({ application: { helper } }) => (helper ? HELPERS[helper] : [])));
  return [
    { protocol: all(plain, 'protocols') },
    { protocol: all(established, 'protocols'), way },
    ...(['tcp', 'udp'] as const).flatMap((name): Box[] => {
      const protocol = setOf(IP_PROTOCOL[name]);
      return [
        { protocol, dstPort: all(plain, name) },
        { protocol, srcPort: all(plain, name), stage },
        { protocol, srcPort: all(established, name), way },
      ];
    }),
    ...Array.from(helpers, (it) => ({ protocol: setOf(IP_PROTOCOL[it.protocol]), helper: setOf(it.number) })),
  ].filter(isPossible);
}

export function icmpBoxes(types: readonly IcmpType[]): Box[] {
  return [
    { protocol: setOf(IP_PROTOCOL.icmp), icmpType: setOf(...types.flatMap((it) => it[4] ?? [])) },
    { protocol: setOf(IP_PROTOCOL.icmpv6), icmpType: setOf(...types.flatMap((it) => it[6] ?? [])) },
  ].filter(isPossible);
}
