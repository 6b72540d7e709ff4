// The kernel deletes routes with the address that they depend on, and routes and IPv6 addresses when their interface
// goes down. The machine's own are noted beforehand among the originals, and put back as soon as that is possible.
import type { NetworkLink, Originals } from '../compiler/router/plan.ts';
import { executeEach } from '../kernel/execute.ts';
import { readManualRoutes, readNetwork } from '../kernel/network.ts';
import { familyOf } from '../net/address.ts';
import { formatCidr, holds, LINK_LOCAL } from '../net/subnet.ts';

/** A key is this, the interface's index, and the command that puts the thing back. */
const KEY = /^lost (\d+) (.*)$/;
const HARMFUL = /^address del |^route replace |^link set .* down$/;

async function present(links: readonly NetworkLink[], originals: Originals): Promise<string[]> {
  const indexes = new Map(links.map(({ name, index }) => [name, index]));
  const addresses = links.flatMap(({ index = 0, addresses }) =>
    addresses
      .filter(({ address, leased }) => !leased && familyOf(address) === 6 && !holds(LINK_LOCAL, address))
      .map(formatCidr)
      .filter((cidr) => !(`${index} address ${cidr}` in originals))
      .map((cidr) => `lost ${index} address add ${cidr} nodad`),
  );
  // Either way a route of Weir's to the same place stays in use.
  const routes = (await readManualRoutes()).map(
    ({ device, text }) => `lost ${indexes.get(device) ?? 0} route ${text.includes(':') ? 'add' : 'append'} ${text}`,
  );
  return [...addresses, ...routes];
}

const asOriginals = (keys: readonly string[]): Originals => Object.fromEntries(keys.map((key) => [key, true]));

/** What these commands might take along. */
export async function endangered(
  commands: readonly string[],
  links: readonly NetworkLink[],
  originals: Originals,
): Promise<Originals> {
  return commands.some((it) => HARMFUL.test(it)) ? asOriginals(await present(links, originals)) : {};
}

/** Puts back what the kernel takes now, and returns what has to wait. */
export async function revive(originals: Originals): Promise<Originals> {
  const missing = async (keys: readonly string[]): Promise<Map<string, string>> => {
    if (keys.length === 0) return new Map();
    const { links } = await readNetwork();
    const there = new Set(await present(links, {}));
    return new Map(
      keys.flatMap((key) => {
        const [, index, command = ''] = KEY.exec(key) ?? [];
        const link = links.find((it) => it.index === Number(index));
        return link && !there.has(key) ? [[key, `${command} dev ${link.name}`] as const] : [];
      }),
    );
  };
  const lost = await missing(Object.keys(originals).filter((key) => KEY.test(key)));
  // A route may need an address, or a route that has no next router.
  const rank = (command: string): number => Number(command.startsWith('route')) + Number(command.includes(' via '));
  if (lost.size > 0) await executeEach([...lost.values()].sort((a, b) => rank(a) - rank(b)));
  return asOriginals([...(await missing([...lost.keys()])).keys()]);
}
