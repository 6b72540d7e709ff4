// What the lab's figures do not show, as sentences.
import { formatRate } from '../net/rate.ts';
import { count, quote } from '../net/text.ts';
import { policyKey, type Pipeline } from '../pipeline/model.ts';
import { lineRoute, MOST_INTERFACES, policiesOn, WAYS } from './layout.ts';
import type { ClassResult, Traffic } from './report.ts';
import type { RoundResult } from './round.ts';
import { classKey, MOST_LOADS, MOST_RATE, type TrafficPlan } from './traffic-plan.ts';
import { CALL_RATE } from './voice.ts';

/** A class that gets less than this share of its guarantee deserves a word. */
const SHORTFALL = 0.9;
const MOST_NAMES = 4;

function listed(classes: readonly ClassResult[]): string {
  const names = classes
    .slice(0, MOST_NAMES)
    .map(({ name }) => quote(name))
    .join(', ');
  return classes.length > MOST_NAMES ? `${names} and ${count(classes.length - MOST_NAMES, 'other')}` : names;
}

export function notesOn(
  pipeline: Pipeline,
  plan: TrafficPlan,
  weir: RoundResult,
  classes: readonly ClassResult[],
): string[] {
  const { layout, loads, call } = plan;
  const about = (wanted: (it: ClassResult) => boolean, say: (names: string) => string): string[] => {
    const chosen = classes.filter(wanted);
    return chosen.length === 0 ? [] : [say(listed(chosen))];
  };
  const when = (condition: boolean, note: string): string[] => (condition ? [note] : []);
  const has = (it: ClassResult, kind: Traffic['kind']): boolean => it.traffic.some((traffic) => traffic.kind === kind);
  const isBusy = (it: ClassResult): boolean => has(it, 'tcp') || has(it, 'flood');
  const paced = loads.filter(({ kind, rate }) => kind === 'tcp' && rate !== undefined);
  const growing = pipeline.policies.flatMap((policy) =>
    policy.classes.flatMap(({ name, watch }) =>
      watch?.growth ? { policy: policyKey(policy), key: classKey(policy, name) } : [],
    ),
  );
  const grows = (it: ClassResult): boolean => growing.some(({ key }) => key === classKey(it, it.name));
  const heldBack = new Set([
    ...paced.flatMap((load) => load.classes.map(policyKey)),
    ...growing.map(({ policy }) => policy),
  ]);
  const fellShort = (it: ClassResult): boolean =>
    isBusy(it) && !heldBack.has(policyKey(it)) && it.measuredRate < SHORTFALL * it.rate;
  const wasSaturated = (it: ClassResult): boolean => weir.classes.get(classKey(it, it.name))?.saturated === true;
  const downloads = new Set(policiesOn(pipeline, lineRoute(layout, 'down')).map(policyKey));
  const interfaces = new Set(pipeline.policies.map((policy) => policy.interface));
  const unshaped = WAYS.filter((way) => layout.line[way] === undefined);
  return [
    ...when(call === undefined, 'No call was made: the policy lets no UDP through in both directions.'),
    ...about(
      (it) => has(it, 'voice') && isBusy(it) && !grows(it),
      (names) => `The call has no class of its own, and shares ${names} with bulk traffic.`,
    ),
    ...about(
      (it) => has(it, 'voice') && it.ceiling < CALL_RATE,
      (names) => `The call alone is ${formatRate(CALL_RATE)}, which is over the limit of ${names}.`,
    ),
    ...about(grows, (names) => `Loaded from one host, which gets no more than one auto class may: ${names}.`),
    ...unshaped.map((way) =>
      policiesOn(pipeline, lineRoute(layout, way)).length === 0
        ? `No policy shapes ${way}loads, so the lab sent none.`
        : `The policy drops all ${way}loads.`,
    ),
    ...about(
      (it) => it.skipped === 'unreachable',
      (names) => `Not exercised, as the lab found no packet that it can send there: ${names}.`,
    ),
    ...about(
      (it) => it.skipped === 'too-many',
      (names) => `Not exercised, as the lab loads at most ${MOST_LOADS} classes: ${names}.`,
    ),
    ...when(interfaces.size > MOST_INTERFACES, `The lab builds at most ${MOST_INTERFACES} interfaces.`),
    ...when(
      layout.legs.length > 0,
      `Only ${layout.wan} has a modem; ${layout.legs.join(', ')} carried traffic only with Weir.`,
    ),
    ...when(
      paced.length > 0,
      `The lab sends at most ${formatRate(MOST_RATE.tcp)} each way, so faster rates were not exercised.`,
    ),
    ...about(
      (it) => has(it, 'flood') && !has(it, 'tcp') && downloads.has(policyKey(it)),
      (names) =>
        `Offered little more than the guarantee, as a download that never slows would fill the line before Weir saw it: ${names}.`,
    ),
    ...about(
      (it) => fellShort(it) && !wasSaturated(it),
      (names) =>
        `Too little traffic arrived to reach the rate (late acknowledgements, another class or this machine held it back): ${names}.`,
    ),
    ...about(
      (it) => fellShort(it) && wasSaturated(it),
      (names) =>
        `Below the rate although packets were waiting, which a busy machine or link-layer overhead can cause: ${names}.`,
    ),
    ...when(
      pipeline.policies.some(({ framing }) => framing.overheadBytes !== 0 || framing.cells),
      "The lab's line is plain Ethernet, so the link-layer overhead that the policy allows for goes unused.",
    ),
  ];
}
