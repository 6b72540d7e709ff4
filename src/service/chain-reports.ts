// DiffServ chains and meters, with their counters.
import type { Count } from '../compiler/plan.ts';
import { droppedBy, passedBy, watchedQueues, type CountersOf } from '../monitor/classes/elements.ts';
import { byColour, COLOURS, elementsFrom, policyKey, type Colour, type Policy } from '../pipeline/model.ts';
import { linksOf, stagesOf, startOf, type Node } from '../policy/diffserv/graph.ts';
import { FORWARD, KINDS, LISTS, type Chain } from '../policy/diffserv/schema.ts';
import type { ChainReport, ElementReport, MeterReport } from './chain-protocol.ts';
import { stateOfPolicy } from './class-reports.ts';
import type { Gateway } from './gateway.ts';

const OWN_KEYS: readonly string[] = ['name', 'stage', 'next', ...COLOURS];
const NOT_COUNTED = { packets: null, bytes: null, droppedPackets: null };

const sum = (counts: readonly Count[]): Count => ({
  packets: counts.reduce((total, { packets }) => total + packets, 0),
  bytes: counts.reduce((total, { bytes }) => total + bytes, 0),
});

/** What each queue has sent, and each scheduler with all that it serves. */
function sentBy({ classes }: Policy, countersOf: CountersOf): Map<string | undefined, Count> {
  const sent = new Map<string | undefined, Count>();
  for (const { name, parent, isScheduler } of classes.toReversed()) {
    const own = sum([isScheduler ? (sent.get(name) ?? []) : countersOf(name)].flat());
    sent.set(name, own).set(parent, sum([own, sent.get(parent) ?? []].flat()));
  }
  return sent;
}

function reportElements(chain: Chain, policy: Policy, countersOf: CountersOf, canCount: boolean): ElementReport[] {
  const [watched, sent] = [watchedQueues(policy.classes), sentBy(policy, countersOf)];
  const countsOf = ({ list, entry: { name } }: Pick<Node, 'list' | 'entry'>): Partial<ElementReport> => {
    const queue = watched.get(name);
    if (queue) return { droppedPackets: droppedBy(countersOf, queue, name).packets };
    if (list === 'queues') return { ...sent.get(name), droppedPackets: countersOf(name).droppedPackets };
    if (list === 'meters') return sum(COLOURS.map((it) => passedBy(countersOf, name, it)));
    return list === 'schedulers' ? { ...sent.get(name) } : canCount ? passedBy(countersOf, name) : {};
  };
  const classifiers = [...stagesOf((chain.classifiers ?? []).map((entry) => ({ entry }))).values()].flat();
  const lists = { ...chain, classifiers: classifiers.map(({ entry }) => entry) };
  if (sent.has(FORWARD)) lists.queues = [...(chain.queues ?? []), { name: FORWARD }];
  return LISTS.flatMap((list) =>
    (lists[list] ?? []).map((entry): ElementReport => {
      const next = linksOf({ list, entry }).map(([key, name]) =>
        list === 'meters'
          ? { name, colour: key as Colour, packets: passedBy(countersOf, entry.name, key as Colour).packets }
          : { name },
      );
      const settings = Object.fromEntries(Object.entries(entry).filter(([key]) => !OWN_KEYS.includes(key)));
      const stage = ('stage' in entry ? entry.stage : undefined) ?? null;
      return {
        kind: KINDS[list],
        name: entry.name,
        stage,
        settings,
        next,
        ...NOT_COUNTED,
        ...countsOf({ list, entry }),
      };
    }),
  );
}

export function reportChains(gateway: Gateway): ChainReport[] {
  const { shaper } = gateway.appliance;
  const counters = shaper.counters();
  return gateway.pipeline.policies.flatMap((policy) => {
    const { interface: device, direction } = policy;
    const chain = gateway.running.config.diffserv?.[device]?.[direction];
    if (chain === undefined) return [];
    const elements = reportElements(
      chain,
      policy,
      (name) => counters(policyKey(policy), name),
      shaper.features.has('metering'),
    );
    return {
      interface: device,
      direction,
      state: stateOfPolicy(gateway, policy),
      rate: chain.rate ?? null,
      start: startOf(chain),
      elements,
    };
  });
}

export function reportMeters({ pipeline, appliance }: Gateway): MeterReport[] {
  const counters = appliance.shaper.counters();
  return pipeline.policies.flatMap((policy) =>
    (policy.isTree ? [] : [...elementsFrom(policy.entry)]).flatMap((it): MeterReport[] => {
      if (it.kind !== 'meter') return [];
      const { name, type, committed, second } = it;
      const { conform, exceed, violate } = byColour((colour) =>
        passedBy((key) => counters(policyKey(policy), key), name, colour),
      );
      return [
        {
          ...{ interface: policy.interface, direction: policy.direction, name, type, colourAware: it.isColourAware },
          ...{
            rate: committed.rate,
            burst: committed.burstBytes,
            excessBurst: type === 'srtcm' ? second.burstBytes : null,
          },
          ...{
            peakRate: type === 'trtcm' ? second.rate : null,
            peakBurst: type === 'trtcm' ? second.burstBytes : null,
          },
          ...{ conformingPackets: conform.packets, conformingBytes: conform.bytes },
          ...{ exceedingPackets: exceed.packets, exceedingBytes: exceed.bytes },
          ...{ violatingPackets: violate.packets, violatingBytes: violate.bytes },
        },
      ];
    }),
  );
}
