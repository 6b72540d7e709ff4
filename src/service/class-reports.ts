import { limitedOf } from '../compiler/plan.ts';
import { CONTROL, UNMATCHED } from '../compiler/scheduler.ts';
import { policyKey, type Policy } from '../pipeline/model.ts';
import type { Gateway } from './gateway.ts';
import type { Calls, ClassReport, PolicyReport, PolicyState } from './protocol.ts';

export function stateOfPolicy({ appliance, cleared }: Gateway, policy: Policy): PolicyState {
  return cleared ? 'cleared' : appliance.shaper.compiled.counted.has(policyKey(policy)) ? 'active' : 'waiting';
}

/** Every policy and class with its counters, from one reading of the kernel. */
export function reportClasses(gateway: Gateway, wanted = gateway.pipeline.policies): Calls['classes'][1] {
  const { shaper } = gateway.appliance;
  const countersOf = shaper.counters();
  const { identifiers } = shaper.compiled;
  const [policies, classes]: [PolicyReport[], ClassReport[]] = [[], []];

  for (const policy of wanted) {
    const key = policyKey(policy);
    const state = stateOfPolicy(gateway, policy);
    const placements = identifiers.get(key)?.classes;
    // Children come after their parents, so going backwards sums each subtree before its top.
    const below = new Map<string | undefined, number>();
    // A chain's queues are listed side by side; "show diffserv" has its schedulers.
    const isFlat = policy.language === 'diffserv';
    const listed = policy.classes.filter(({ isScheduler }) => !isScheduler);
    // A port and a policy group are no classes, so their children stand in their place.
    const hidden = new Map(policy.classes.filter(({ isScheduler }) => isScheduler).map((it) => [it.name, it.parent]));
    const shown = (name: string | undefined): string | undefined =>
      name !== undefined && hidden.has(name) ? shown(hidden.get(name)) : name;
    const reports = listed.toReversed().map((it): ClassReport => {
      const parent = isFlat ? undefined : shown(it.parent);
      const limited = it.watch?.flows ? countersOf(key, limitedOf(it.name)).droppedPackets : 0;
      const counters = countersOf(key, it.name);
      const treeMeasuredRate = counters.measuredRate + (below.get(it.name) ?? 0);
      below.set(parent, (below.get(parent) ?? 0) + treeMeasuredRate);
      // Each key is spelled out: V8 takes 20 µs to add keys to a spread copy, and this runs for every class.
      return {
        interface: policy.interface,
        direction: policy.direction,
        name: it.name,
        parent: parent ?? policy.direction,
        state,
        auto: it.watch?.isAuto ?? false,
        description: it.description ?? null,
        rate: it.rate,
        maxRate: it.maxRate ?? it.ceiling,
        ceiling: it.ceiling,
        priority: it.rank ?? it.priority,
        queue: placements?.get(it.name)?.sort.replace('split ', '') ?? 'drop',
        packets: counters.packets,
        bytes: counters.bytes,
        droppedPackets: counters.droppedPackets + limited,
        borrowedPackets: counters.borrowedPackets,
        backlogPackets: counters.backlogPackets,
        backlogBytes: counters.backlogBytes,
        measuredRate: counters.measuredRate,
        treeMeasuredRate,
      };
    });
    for (const report of reports.reverse()) classes.push(report);
    policies.push({
      interface: policy.interface,
      direction: policy.direction,
      state,
      rate: policy.classes.reduce((sum, { parent, rate }) => sum + (parent === undefined ? rate : 0), 0),
      measuredRate: below.get(undefined) ?? 0,
      classes: listed.length,
      overhead: policy.framing.overheadBytes,
      unmatchedPackets: countersOf(key, UNMATCHED).droppedPackets,
      controlPackets: countersOf(key, CONTROL).packets,
    });
  }
  return { policies, classes };
}
