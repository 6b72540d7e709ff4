import { AclSummary, isLearning } from '../../monitor/bwm/acl-summary.ts';
import type { Acl } from '../../pipeline/acl.ts';
import { reportClasses } from '../class-reports.ts';
import type { Gateway } from '../gateway.ts';
import type { AclReport, BwmReport, RuleReport } from './protocol.ts';
import { portsOf, type BwmWatch } from './watch.ts';

function reportAcl(acl: Acl, { aclSummary, summary }: BwmWatch): AclReport {
  const totals = (summary ?? new AclSummary()).totals(acl);
  return {
    isLearning: isLearning(),
    periodSeconds: acl.periodSeconds,
    policies: acl.policies.flatMap(({ name, action }) => {
      const total = totals.get(name);
      return total ? { name, action, total, lastPeriod: aclSummary.get(name) ?? null } : [];
    }),
  };
}

export function reportBwm(gateway: Gateway): BwmReport {
  const [{ pipeline }, section, { bwm }] = [gateway, gateway.running.config.bwm, gateway.appliance.watchers];
  const { policies, classes } = reportClasses(gateway, portsOf(pipeline));
  const mode = section ? (section.mode ?? 'policies') : null;
  const actions = new Map(mode === 'policies' ? section?.rules?.map(({ name, action }) => [name, action]) : []);
  const rules = new Map<string, RuleReport>();
  for (const it of classes) {
    const { packets = 0, bytes = 0, droppedPackets = 0, ceiling = 0 } = rules.get(it.name) ?? {};
    rules.set(it.name, {
      name: it.name,
      parent: it.parent === it.direction ? null : it.parent,
      action: actions.get(it.name) ?? 'forward',
      priority: it.priority,
      guaranteed: it.rate,
      ceiling: Math.max(ceiling, it.ceiling),
      packets: packets + it.packets,
      bytes: bytes + it.bytes,
      droppedPackets: droppedPackets + it.droppedPackets,
      lastSecond: bwm.statistics.get(it.name)?.lastSecond ?? null,
      lastPeriod: bwm.statistics.get(it.name)?.lastPeriod ?? null,
    });
  }
  const { backlogPackets, redDroppedPackets } = bwm.queues();
  return {
    ...{ mode, scheduler: section?.scheduler ?? 'cbq', borrowing: section?.borrowing ?? false },
    periodSeconds: pipeline.sampling?.periodSeconds ?? null,
    ports: policies.map(({ interface: name, state, rate, measuredRate }) => ({
      name,
      state,
      bandwidth: rate,
      measuredRate,
    })),
    ...{ rules: [...rules.values()], backlogPackets, redDroppedPackets },
    content: bwm.inspector ? { ...bwm.inspector.counts, reading: bwm.inspector.reading } : null,
    acl: pipeline.acl ? reportAcl(pipeline.acl, bwm) : null,
  };
}
