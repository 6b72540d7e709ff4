// A first policy for a line. docs/setup.md gives the reasons for its figures.
import { formatRate, type BitsPerSecond } from '../net/rate.ts';
import type { ClassEntry } from '../policy/cbq/schema.ts';
import { LINK_LAYERS, type FramingKeys } from '../policy/framing.ts';
import type { Config } from './schema.ts';
import type { Line, LineKind } from './starter-lines.ts';

type Way = 'download' | 'upload';

/** Downloads need more room: they have passed the provider's queue before Weir can slow them. */
const USUAL_PERCENT = { download: 90, upload: 95 };

/** How much of the line's rate the roots take. */
export const PERCENT_OF_LINE: Readonly<Record<LineKind, Readonly<Record<Way, number>>>> = {
  ethernet: USUAL_PERCENT,
  cable: USUAL_PERCENT,
  // One byte in 65 is VDSL's own.
  vdsl: { download: 88, upload: 93 },
  adsl: USUAL_PERCENT,
  mobile: { download: 80, upload: 80 },
  unknown: USUAL_PERCENT,
};

const TAG_BYTES = 4;
const PPPOE_BYTES = LINK_LAYERS.pppoe.overheadBytes - LINK_LAYERS.ethernet.overheadBytes;
/** The Ethernet checksum, and PTM's own with its start and end marks. */
const PTM_BYTES = 8;
/** One G.711 call, even in ATM cells. */
const CALL_RATE: BitsPerSecond = 128e3;

/** What the gateway itself wraps around the frames that an interface's classes count. */
function wrappingOf({ interfaces = [] }: Config, name: string): { tags: number; pppoe: boolean } {
  const wrapping = { tags: 0, pppoe: false };
  for (let next: string | undefined = name; next !== undefined;) {
    const entry = interfaces.find((it) => it.name === next);
    if (entry?.vlan) wrapping.tags++;
    if (entry?.pppoe) wrapping.pppoe = true;
    next = (entry?.vlan ?? entry?.pppoe)?.parent;
  }
  return wrapping;
}

/** A DSL modem may add PPPoE unseen, so there it is always counted. */
function framingFor(config: Config, { kind, interface: name }: Line): FramingKeys {
  const { tags, pppoe } = wrappingOf(config, name);
  const tagBytes = tags * TAG_BYTES;
  const atLeastOneTag = Math.max(tagBytes, TAG_BYTES);
  const layer = (linkLayer: keyof typeof LINK_LAYERS, moreBytes: number): FramingKeys => ({
    'link-layer': linkLayer,
    ...(moreBytes > 0 && { overhead: LINK_LAYERS[linkLayer].overheadBytes + moreBytes }),
  });
  switch (kind) {
    case 'ethernet':
      return layer(pppoe ? 'pppoe' : 'ethernet', tagBytes);
    case 'cable':
      return layer('docsis', tagBytes + (pppoe ? PPPOE_BYTES : 0));
    case 'vdsl':
      return { overhead: PTM_BYTES + PPPOE_BYTES + atLeastOneTag };
    case 'adsl':
      return layer('atm', tagBytes);
    case 'mobile':
      return {};
    case 'unknown':
      return layer('pppoe', atLeastOneTag);
  }
}

/** Rounded down to three digits, for a file that people can read. */
function percentOf(rate: BitsPerSecond, percent: number): BitsPerSecond {
  const exact = Math.floor((rate * percent) / 100);
  return exact - (exact % 10 ** Math.max(String(exact).length - 3, 0));
}

const eitherPort = (...ports: string[]): ClassEntry['match'] => ({ 'src-port': ports, 'dst-port': ports });

/** A guarantee beats a priority, so the two classes that go first can take nothing from those of the last two. */
function tree(line: Line, way: Way): ClassEntry[] {
  const percent = PERCENT_OF_LINE[line.kind][way];
  const rate = percentOf(line[way], percent);
  const share = (part: number): BitsPerSecond => percentOf(rate, part);
  const [direction, suffix] = way === 'upload' ? ['output', 'up'] : ['input', 'down'];
  const child = (stem: string, settings: Omit<ClassEntry, 'name' | 'parent'>): ClassEntry => ({
    name: `${stem}-${suffix}`,
    parent: way,
    ...settings,
  });
  const voiceRate = Math.max(share(10), Math.min(CALL_RATE, share(40)));
  return [
    { name: way, parent: direction, rate, description: `${percent}% of the line's ${formatRate(line[way])}` },
    child('voice', {
      rate: voiceRate,
      'max-rate': Math.max(voiceRate, share(25)),
      priority: 1,
      match: { operator: 'or', dscp: ['ef', 'va'], ...eitherPort('sip', 'sip-tls') },
    }),
    child('interactive', {
      rate: share(5),
      'max-rate': share(20),
      priority: 2,
      match: { operator: 'or', protocol: 'icmp', ...eitherPort('dns', 'domain-s', 'ntp') },
    }),
    child('bulk', { rate: share(5), priority: 7, match: { dscp: ['cs1', 'le'] } }),
    child('default', { rate: share(40), priority: 3 }),
  ];
}

const isFramingKey = ([key]: readonly [string, unknown]): boolean => key === 'link-layer' || key === 'overhead';

/** The framing that holds on an interface, from both places where it may stand. */
export function framingOn(config: Config, name: string): FramingKeys {
  const both = { ...config.interfaces?.find((it) => it.name === name), ...config.cbq?.[name] };
  return Object.fromEntries(Object.entries(both).filter(isFramingKey));
}

/** `config` with new classes and framing on the line's interface. A line of unknown kind keeps any framing it has. */
export function withStarterPolicy(config: Config, line: Line): Config {
  const { interface: name } = line;
  const classes = [...tree(line, 'download'), ...tree(line, 'upload')];
  if (line.kind === 'unknown' && Object.keys(framingOn(config, name)).length > 0) {
    return { ...config, cbq: { ...config.cbq, [name]: { ...config.cbq?.[name], classes } } };
  }
  const interfaces = config.interfaces?.map((it) =>
    it.name === name ? { name, ...Object.fromEntries(Object.entries(it).filter((pair) => !isFramingKey(pair))) } : it,
  );
  const cbq = { ...config.cbq, [name]: { ...framingFor(config, line), classes } };
  return { ...config, ...(interfaces && { interfaces }), cbq };
}
