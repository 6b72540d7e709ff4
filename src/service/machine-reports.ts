import { networkInterfaces, release } from 'node:os';
import type { Feature } from '../compiler/plan.ts';
import { readLinks, type LinkState } from '../kernel/links.ts';
import { programVersions } from '../kernel/probe.ts';
import { isOurDevice } from '../kernel/survey.ts';
import { VERSION } from '../net/version.ts';
import type { Direction } from '../pipeline/model.ts';
import { reportClasses } from './class-reports.ts';
import type { Gateway } from './gateway.ts';
import type { InterfaceReport, PolicyReport, SystemReport } from './protocol.ts';

const WITHOUT: Readonly<Record<Feature, string>> = {
  fq_codel: 'this kernel lacks fq_codel, so the default queue falls back to a FIFO',
  cake: 'this kernel lacks CAKE, so queue: cake is refused',
  red: 'this kernel lacks GRED, so random droppers, and several on one queue, are refused',
  metering: 'Weir may not load eBPF here, so meters and DiffServ actions are refused',
  ifb: 'this kernel lacks IFB, so input classes are refused',
  marking: 'this kernel does not let Weir rewrite packets here, so mark is refused',
  retagging: "this kernel is older than 6.10, so vlan-priority is refused on a bridge's port",
  bridging: "this kernel's nftables cannot classify on a bridge, so classes on its ports are refused",
};

function stateOf(link: LinkState | undefined): InterfaceReport['state'] {
  if (link === undefined) return 'waiting';
  return !link.up ? 'down' : link.carrier ? 'up' : 'no-carrier';
}

export function reportInterfaces(gateway: Gateway): InterfaceReport[] {
  const { policies } = reportClasses(gateway);
  const configured = gateway.running.config.interfaces ?? [];
  const links = readLinks().filter((link) => !isOurDevice(link));
  const addresses = networkInterfaces();
  const names = new Set([
    ...links.filter(({ type }) => type !== 'loopback').map(({ name }) => name),
    ...configured.map(({ name }) => name),
    ...policies.map((policy) => policy.interface),
  ]);
  return [...names].map((name) => {
    const link = links.find((it) => it.name === name);
    const policy = (direction: Direction): PolicyReport | null =>
      policies.find((it) => it.interface === name && it.direction === direction) ?? null;
    return {
      name,
      state: stateOf(link),
      description: configured.find((it) => it.name === name)?.description ?? null,
      zone: gateway.pipeline.router.interfaces.find((it) => it.name === name)?.zone ?? null,
      mac: link?.mac ?? null,
      mtu: link?.mtu ?? null,
      addresses: addresses[name]?.flatMap(({ cidr }) => cidr ?? []) ?? [],
      ...(link?.counters ?? { rxPackets: 0, txPackets: 0, rxBytes: 0, txBytes: 0 }),
      input: policy('input'),
      output: policy('output'),
    };
  });
}

let versions: ReturnType<typeof programVersions> | undefined;

export async function reportSystem(gateway: Gateway, stateDir: string): Promise<SystemReport> {
  const { running, appliance, troubles, cleared } = gateway;
  const { shaper } = appliance;
  const features = Object.keys(WITHOUT) as Feature[];
  const { policies } = gateway.pipeline;
  return {
    version: VERSION,
    hostname: appliance.identity.hostname,
    kernel: release(),
    node: process.versions.node,
    ...(await (versions ??= programVersions())),
    pid: process.pid,
    uptimeSeconds: Math.floor(process.uptime()),
    memoryBytes: process.memoryUsage.rss(),
    stateDir,
    revision: running.revision,
    unconfirmed: gateway.confirmation.waiting ?? null,
    classes: policies.reduce((sum, { classes }) => sum + classes.length, 0),
    defaultQueue: shaper.features.has('fq_codel') ? 'fq_codel' : 'fifo',
    features: Object.fromEntries(features.map((feature) => [feature, shaper.features.has(feature)])),
    programs: appliance.programs.states(),
    notes: [
      ...troubles,
      ...(cleared ? ['the configuration is cleared from the kernel until the next commit or restart'] : []),
      ...gateway.warnings,
      ...features.filter((feature) => !shaper.features.has(feature)).map((feature) => WITHOUT[feature]),
    ],
  };
}
