import { formatRate } from '../../net/rate.ts';
import { grouped, printable } from '../../net/text.ts';
import type { InterfaceReport, PolicyReport, SystemReport } from '../../service/protocol.ts';
import { table } from '../table.ts';
import { brief, duration } from './amounts.ts';
import { drawUnconfirmed } from './commits.ts';
import { drawPrograms } from './programs.ts';

export function drawInterfaces(interfaces: readonly InterfaceReport[]): string[] {
  const shaped = (policy: PolicyReport | null): string =>
    policy === null ? '-' : policy.state === 'cleared' ? 'cleared' : formatRate(policy.rate);
  const right = ['MTU', 'Input', 'Output', 'Bytes in', 'Bytes out'].map((title) => ({
    title,
    align: 'right' as const,
  }));
  const [heading = '', ...lines] = table(
    [{ title: 'Interface' }, { title: 'State' }, { title: 'Zone' }, ...right],
    interfaces.map((it) => [
      it.name,
      it.state,
      it.zone ?? '-',
      String(it.mtu ?? '-'),
      shaped(it.input),
      shaped(it.output),
      brief(it.rxBytes),
      brief(it.txBytes),
    ]),
  );
  return [
    heading,
    ...interfaces.flatMap(({ description, addresses }, at) => [
      lines[at] ?? '',
      ...[description ?? '', addresses.join('  ')].filter(Boolean).map((detail) => `  ${printable(detail)}`),
    ]),
  ];
}

export function drawSystem(it: SystemReport): string[] {
  const facts = {
    Weir: it.version,
    Host: it.hostname,
    Kernel: it.kernel,
    Programs: `Node ${it.node}, iproute2 ${it.iproute2}, nftables ${it.nftables}`,
    Service: `process ${it.pid}, up ${duration(it.uptimeSeconds)}, ${Math.round(it.memoryBytes / 1e6)} MB`,
    State: it.stateDir,
    Revision: it.revision === 0 ? 'none yet' : String(it.revision),
    Classes: grouped(it.classes),
    'Default queue': it.defaultQueue,
  };
  return [
    ...Object.entries(facts).map(([name, value]) => `${name.padEnd(15)}${value}`),
    ...(it.programs.length > 0 ? ['', ...drawPrograms(it.programs)] : []),
    ...(it.unconfirmed ? ['', drawUnconfirmed(it.unconfirmed)] : []),
    ...(it.notes.length > 0 ? ['', ...it.notes.map((note) => `Note: ${note}`)] : []),
  ].map(printable);
}
