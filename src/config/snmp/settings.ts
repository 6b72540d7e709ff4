// What the `snmp` section means, and what can be wrong with it.
import {
  ALL_ADDRESSES,
  FAMILIES,
  familyOf,
  formatAddress,
  parseAddress,
  parseAddressRange,
  type Address,
} from '../../net/address.ts';
import { splitEndpoint } from '../../net/endpoint.ts';
import { parseOid, type Oid } from '../../net/oid.ts';
import type { Ranges } from '../../net/ranges.ts';
import { Refusal } from '../../net/refusal.ts';
import { didYouMean, quote } from '../../net/text.ts';
import type { ManagementPort } from '../../pipeline/model.ts';
import { readItems } from '../../policy/item-list.ts';
import { LIMITS } from '../../policy/limits.ts';
import { looksLikeAddress, refuseName, type Networks } from '../../policy/networks.ts';
import type { Path, Problems, Salvaged } from '../../policy/problems.ts';
import { each, listed, type Listed } from '../../policy/router/entries.ts';
import type { Items } from '../../policy/values.ts';
import type { Credentials, SnmpSection } from './schema.ts';

const PORTS = { agent: 161, manager: 162 };

export interface Endpoint {
  readonly address: Address;
  readonly port: number;
}

export interface Listening extends Endpoint {
  /** A kernel may lack IPv6. */
  readonly isOptional?: boolean;
}

export interface ViewRule {
  readonly oid: Oid;
  readonly isIncluded: boolean;
}

export interface Grant {
  readonly name: string;
  readonly mayWrite: boolean;
  /** None admits every address. */
  readonly from: Ranges | undefined;
  readonly view: readonly ViewRule[];
}

export interface Target extends Endpoint {
  readonly name: string;
  readonly isInform: boolean;
  readonly sender:
    | { readonly version: '1' | '2c'; readonly community: string }
    | { readonly version: '3'; readonly user: string; readonly credentials: Credentials };
}

export interface Settings {
  readonly listen: readonly Listening[];
  readonly communities: readonly Grant[];
  readonly users: readonly (Grant & { readonly credentials: Credentials })[];
  readonly targets: readonly Target[];
}

type Section = Salvaged<SnmpSection>;
type EntryOf<Key extends 'communities' | 'users' | 'views' | 'notify'> = Listed<
  NonNullable<NonNullable<Section[Key]>[number]>
>;

const EVERYTHING: readonly ViewRule[] = [{ oid: [], isIncluded: true }];
const isWildcard = (address: Address): boolean => address === ALL_ADDRESSES[familyOf(address)].from;

export function spellEndpoint({ address, port }: Endpoint): string {
  return familyOf(address) === 4 ? `${formatAddress(address)}:${port}` : `[${formatAddress(address)}]:${port}`;
}

function parseEndpoint(text: string, usualPort: number): Endpoint {
  if (/^:?\d+$/.test(text)) throw new Refusal(`${quote(text)} has no address`, `write it like 0.0.0.0:${usualPort}`);
  const { host, port = usualPort } = splitEndpoint(text);
  return { address: parseAddress(host), port };
}

function readListen(written: Section['listen'], problems: Problems): Listening[] {
  const path = ['snmp', 'listen'];
  const places = each(written, path, problems, (text) => parseEndpoint(text, PORTS.agent));
  if (places === undefined)
    return FAMILIES.map((it) => ({ address: ALL_ADDRESSES[it].from, port: PORTS.agent, isOptional: it === 6 }));
  if (places.length > LIMITS.snmpEntries) {
    problems.error(path, `there are more than ${LIMITS.snmpEntries} addresses`, 'listen on 0.0.0.0 or ::');
    return [];
  }
  places.forEach((place, at) => {
    const clashes = ({ address, port }: Endpoint): boolean =>
      port === place.port &&
      familyOf(address) === familyOf(place.address) &&
      (address === place.address || isWildcard(address) || isWildcard(place.address));
    const other = places.slice(0, at).find(clashes);
    if (other) problems.error(path, `${spellEndpoint(place)} and ${spellEndpoint(other)} overlap`, 'remove one');
  });
  return places;
}

function readView({ entry, path }: EntryOf<'views'>, problems: Problems): ViewRule[] {
  const rules = (key: 'include' | 'exclude'): ViewRule[] | undefined =>
    each(entry[key], [...path, key], problems, (text) => ({ oid: parseOid(text), isIncluded: key === 'include' }));
  const all = [...(rules('include') ?? EVERYTHING), ...(rules('exclude') ?? [])];
  if (all.length > LIMITS.oidsPerView) problems.error(path, `the view has more than ${LIMITS.oidsPerView} OIDs`);
  return all;
}

function lookUp<T>(
  what: string,
  known: ReadonlyMap<string, T>,
  name: string,
  path: Path,
  problems: Problems,
): T | undefined {
  if (!known.has(name))
    problems.error(
      path,
      `there is no ${what} ${quote(name)}`,
      didYouMean(name, known.keys()) ?? `add it to snmp.${what}s`,
    );
  return known.get(name);
}

function readCredentials({ entry, path }: EntryOf<'users'>, problems: Problems): Credentials {
  const { auth = 'sha256', 'auth-password': password = '', privacy, 'privacy-password': secret } = entry;
  if ('privacy' in entry !== 'privacy-password' in entry)
    problems.error(path, 'privacy and privacy-password go together', 'give both, or neither');
  return { auth: { protocol: auth, password }, privacy: privacy && { protocol: privacy, password: secret ?? '' } };
}

function readTarget(
  { name, entry, path }: EntryOf<'notify'>,
  users: ReadonlyMap<string, Credentials>,
  problems: Problems,
): Target[] {
  const { to, community, user, version = user === undefined ? '2c' : '3', inform: isInform = false } = entry;
  const place =
    to === undefined ? undefined : problems.attempt([...path, 'to'], () => parseEndpoint(to, PORTS.manager));
  if (place && isWildcard(place.address))
    problems.error([...path, 'to'], `${formatAddress(place.address)} is no manager's address`);
  if ('community' in entry === 'user' in entry) {
    problems.error(path, 'a target needs either a community or a user', 'give one of the two');
  } else if ((version === '3') !== 'user' in entry) {
    problems.error(
      [...path, 'version'],
      `version ${version} needs a ${version === '3' ? 'user' : 'community'}`,
      'remove the version',
    );
  } else if (version === '1' && isInform) {
    problems.error([...path, 'inform'], 'version 1 has no informs', 'use version 2c');
  }
  const credentials = user === undefined ? undefined : lookUp('user', users, user, [...path, 'user'], problems);
  const sender: Target['sender'] | undefined =
    version === '3'
      ? credentials && { version, user: user ?? '', credentials }
      : { version, community: community ?? '' };
  return place && sender ? [{ ...place, name, isInform, sender }] : [];
}

/** None while the agent is off. */
export function readSettings(
  section: Section | undefined,
  networks: Networks,
  problems: Problems,
): Settings | undefined {
  if (section === undefined) return undefined;
  const views = new Map(
    listed(section.views, ['snmp', 'views'], 'view', problems).map((it) => [it.name, readView(it, problems)]),
  );
  const sources = (text: string): Ranges =>
    looksLikeAddress(text)
      ? [parseAddressRange(text)]
      : (networks.get(text.normalize('NFC')) ?? refuseName(text, networks, problems));
  const readGrant = ({ name, entry: { access, from, view }, path }: EntryOf<'communities'>): Grant => ({
    name,
    mayWrite: access === 'read-write',
    from: from === undefined ? undefined : (readItems(from as Items, [...path, 'from'], problems, sources) ?? []),
    view: view === undefined ? EVERYTHING : (lookUp('view', views, view, [...path, 'view'], problems) ?? []),
  });
  const communities = listed(section.communities, ['snmp', 'communities'], 'community', problems, true).map((it) => {
    if (it.entry.access === 'read-write' && !('from' in it.entry)) {
      problems.warn(
        [...it.path, 'access'],
        'anyone who overhears this community can change the configuration',
        'add from, or use a user',
      );
    }
    return readGrant(it);
  });
  const users = listed(section.users, ['snmp', 'users'], 'user', problems).map((it) => ({
    ...readGrant(it),
    credentials: readCredentials(it, problems),
  }));
  const credentials = new Map(users.map((it) => [it.name, it.credentials]));
  const targets = listed(section.notify, ['snmp', 'notify'], 'target', problems).flatMap((it) =>
    readTarget(it, credentials, problems),
  );
  const listen = readListen(section.listen, problems);
  if (communities.length + users.length > 0) return { listen, communities, users, targets };
  if (!problems.failed) problems.warn(['snmp'], 'SNMP is off until there is a community or a user', 'add one');
  return undefined;
}

export function unusualPorts({ listen, targets }: Settings): ManagementPort[] {
  const among = (places: readonly Endpoint[], usual: number, isGateways: boolean): ManagementPort[] =>
    [...new Set(places.map(({ port }) => port))]
      .filter((port) => port !== usual)
      .map((port) => ({ protocol: 'udp', port, isGateways }));
  return [...among(listen, PORTS.agent, true), ...among(targets, PORTS.manager, false)];
}
