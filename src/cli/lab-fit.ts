// Leaves out of a policy what the lab's kernel would refuse, so that the rest can still be tried.
import { evaluate, type Accepted } from '../config/evaluate.ts';
import type { Config } from '../config/schema.ts';
import type { BwmSection } from '../policy/bwm/schema.ts';
import type { ClassEntry } from '../policy/cbq/schema.ts';
import type { SystemReport } from '../service/protocol.ts';

/** A class, a rule, or the section of the rules. */
type Entry = Partial<Pick<ClassEntry, 'mark' | 'borrow-mark' | 'queue'> & Pick<BwmSection, 'red'>>;

interface Concession {
  /** As `show system` names it. */
  readonly feature: string;
  readonly key: keyof Entry;
  readonly isNeededBy: (entry: Entry) => boolean;
  readonly note: string;
}

const CONCESSIONS: readonly Concession[] = [
  {
    feature: 'marking',
    key: 'mark',
    isNeededBy: ({ mark }) => mark !== undefined,
    note: "Marks were left out, as this kernel lets only the machine's root set them.",
  },
  {
    feature: 'metering',
    key: 'borrow-mark',
    isNeededBy: (entry) => entry['borrow-mark'] !== undefined,
    note: "borrow-mark was left out, as only the machine's root may load its meter.",
  },
  {
    feature: 'red',
    key: 'red',
    isNeededBy: ({ red = 'none' }) => red !== 'none',
    note: 'RED was left out, as this kernel lacks it.',
  },
  ...(['fq_codel', 'cake'] as const).map((kind): Concession => ({
    feature: kind,
    key: 'queue',
    isNeededBy: ({ queue }) => queue === kind,
    note: `The default queue stood in for ${kind}, which this kernel lacks.`,
  })),
];

export interface Fitted extends Accepted {
  /** What was left out, a line each. */
  readonly notes: readonly string[];
}

function conceding(config: Config, concessions: readonly Concession[]): unknown {
  const strip = (entry: Entry): object => {
    const keys: string[] = concessions.filter(({ isNeededBy }) => isNeededBy(entry)).map(({ key }) => key);
    return Object.fromEntries(Object.entries(entry).filter(([key]) => !keys.includes(key)));
  };
  const trees = Object.entries(config.cbq ?? {}).map(
    ([name, tree]) => [name, { ...tree, classes: tree.classes?.map(strip) }] as const,
  );
  const { bwm } = config;
  const rules = bwm && { bwm: { ...strip(bwm), ...(bwm.rules && { rules: bwm.rules.map(strip) }) } };
  return { ...config, cbq: Object.fromEntries(trees), ...rules };
}

/** The lab builds and addresses its own network, and sends its log nowhere. Matches keep their reservations' addresses. */
export function withoutRouter(accepted: Accepted): Fitted {
  const { interfaces, routes, nat, firewall, dhcp, system, networks, bwm, ...policies } = accepted.config;
  const hosts = (dhcp ?? []).flatMap(({ reservations = [] }) => reservations);
  const kept = {
    ...policies,
    bwm: bwm && { ...bwm, acl: undefined, 'outside-only': undefined },
    system: { 'time-zone': system?.['time-zone'] },
    interfaces: interfaces?.map((it) => ({ name: it.name, 'link-layer': it['link-layer'], overhead: it.overhead })),
    networks: [...hosts.map(({ name, address }) => ({ name, addresses: address })), ...(networks ?? [])],
  };
  // As in a file, a key without a value must be absent.
  const shaper = evaluate(JSON.parse(JSON.stringify(kept))).accepted;
  if (shaper === undefined) throw new Error('the policy is not valid without the router');
  const isRouter =
    (routes ?? nat ?? firewall ?? dhcp ?? bwm?.acl ?? bwm?.['outside-only']) !== undefined ||
    accepted.pipeline.router.interfaces.some(({ up }) => up !== undefined);
  return {
    ...shaper,
    notes: isRouter ? ["Only the classes were tried: the lab's own network stood in for the file's."] : [],
  };
}

/** Asks for the kernel's features only if the policy depends on one. */
export async function fitToKernel(
  accepted: Accepted,
  findFeatures: () => Promise<SystemReport['features']>,
): Promise<Fitted> {
  const { cbq = {}, bwm = {} } = accepted.config;
  const entries: Entry[] = [...Object.values(cbq).flatMap(({ classes = [] }) => classes), bwm, ...(bwm.rules ?? [])];
  const relevant = CONCESSIONS.filter(({ isNeededBy }) => entries.some(isNeededBy));
  const features = relevant.length === 0 ? {} : await findFeatures();
  const needed = relevant.filter(({ feature }) => features[feature] !== true);
  if (needed.length === 0) return { ...accepted, notes: [] };
  // A later policy may match on a mark, so the traffic must be planned from a new pipeline.
  const fitted = evaluate(conceding(accepted.config, needed)).accepted;
  if (fitted === undefined) throw new Error('the policy is not valid without its optional keys');
  return { ...fitted, notes: needed.map(({ note }) => note) };
}
