// A gateway as it comes out of the box: its ports are down, with no address or route, and it forwards nothing.
import { gateway, type Gateway, type GatewayOptions } from './gateway.ts';

/** The hosts around it keep their addresses, and expect the gateway at number 1 of each subnet. */
export async function bareGateway(t: Parameters<typeof gateway>[0], { config, ...options }: GatewayOptions = {}) {
  const gw = await gateway(t, options);
  const ports = [options.wan ?? 'wan0', options.lan ?? 'lan0', ...(options.legs ?? [])];
  for (const family of ['-4', '-6']) {
    const rules: { priority: number }[] = JSON.parse(await gw.gateway.run('ip', [family, '-json', 'rule']));
    const added = rules.filter(({ priority }) => priority > 0 && priority < 32766);
    await gw.gateway.batch(
      'ip',
      added.map(({ priority }) => ['rule', 'del', 'priority', String(priority)]),
      [family],
    );
  }
  await gw.gateway.batch(
    'ip',
    ports.flatMap((name) => [
      ['link', 'set', 'dev', name, 'down'],
      ['address', 'flush', 'dev', name],
    ]),
  );
  await gw.gateway.set(['ipv4/ip_forward', 'ipv6/conf/all/forwarding'], '0');
  if (config !== undefined) await gw.start(config);
  return gw;
}

/** The interfaces of an office router between the two hosts. */
export const WAN = { name: 'wan0', zone: 'outside', addresses: ['198.51.100.1/24', '2001:db8::1/64'] };
export const LAN = { name: 'lan0', zone: 'inside', addresses: ['192.168.1.1/24', 'fd00:1::1/64'] };
export const OFFICE = {
  version: 1,
  interfaces: [WAN, LAN],
  routes: [
    { to: 'default', via: '198.51.100.2' },
    { to: 'default', via: '2001:db8::2' },
  ],
  nat: { masquerade: ['wan0'] },
};

/** The interfaces, addresses, routes and settings that a router's configuration may change. */
export async function networkOf({ gateway: host }: Gateway) {
  const list = async (...args: string[]) => JSON.parse(await host.run('ip', ['-json', ...args]));
  const links = (await list('-details', 'address')).map(({ ifname, flags, mtu, master, linkinfo, addr_info }) => [
    ...[ifname, flags.includes('UP'), mtu, master, linkinfo?.info_data?.stp_state, linkinfo?.info_data?.id],
    addr_info.flatMap(({ local, prefixlen, scope }) => (scope === 'global' ? `${local}/${prefixlen}` : [])).sort(),
  ]);
  const routes = [...(await list('-4', 'route')), ...(await list('-6', 'route'))]
    .filter(({ protocol }) => protocol !== 'kernel')
    .map(({ type = '', dst, gateway: via = '', dev = '', metric = 0 }) =>
      [type, dst, via, dev, metric].join(' ').trim(),
    );
  const files = ['ipv4/ip_forward', 'ipv6/conf/all/forwarding', 'ipv4/conf/all/promote_secondaries'];
  return {
    links,
    routes,
    settings: await host.run(
      'cat',
      files.map((file) => `/proc/sys/net/${file}`),
    ),
  };
}
