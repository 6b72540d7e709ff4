// The requests about connections, names, fragments and auto classes.
import { entriesToSave, keyOfOwner, ownersOf } from '../../config/auto-classes.ts';
import { evaluateOrRefuse, networksOf } from '../../config/evaluate.ts';
import { readTrackingSetting } from '../../kernel/conntrack.ts';
import type { Connection } from '../../monitor/connections/connection.ts';
import { newTally } from '../../monitor/connections/tally.ts';
import type { Tracker } from '../../monitor/connections/tracker.ts';
import { pace } from '../../monitor/pace.ts';
import { formatAddress, type Address } from '../../net/address.ts';
import { numberKind, parseNumber } from '../../net/numbers.ts';
import { Refusal } from '../../net/refusal.ts';
import { count, didYouMean, quote } from '../../net/text.ts';
import { policyKey } from '../../pipeline/model.ts';
import { LIMITS } from '../../policy/limits.ts';
import type { Gateway } from '../gateway.ts';
import type { Log } from '../log.ts';
import type { Handlers } from '../protocol.ts';
import { addressesIn, oneOf, testFor } from './connection-filter.ts';
import { addToTalkers, CONNECTION_ORDERS, reportConnection, TALKER_ORDERS, type Talker } from './connection-reports.ts';
import {
  CONNECTION_SORTS,
  TALKER_SORTS,
  type ConnectionFilter,
  type TrackerReport,
  type WatchingCalls,
} from './protocol.ts';

const ROWS_AT_ONCE = 200;
const LIMIT = numberKind('limit', 1, LIMITS.connections);

const limitOf = (typed: string | undefined): number =>
  typed === undefined || typed.toLowerCase() === 'all' ? Infinity : parseNumber(LIMIT, typed);

async function select(gateway: Gateway, tracker: Tracker, filter: ConnectionFilter): Promise<Connection[]> {
  const [test, found] = [testFor(filter, gateway.pipeline, networksOf(gateway.running.config)), [] as Connection[]];
  await tracker.refresh();
  await pace(
    (function* () {
      for (const it of tracker.registry) {
        if (test(it)) found.push(it);
        if (it.row % 256 === 0) yield;
      }
    })(),
  );
  return found.filter(({ isLive }) => isLive);
}

async function reportTracker({ appliance: { watchers }, pipeline }: Gateway): Promise<TrackerReport> {
  await watchers.tracker?.refresh();
  const { tracker } = watchers;
  const tallies = tracker?.registry.tallies;
  return {
    enabled: tracker !== undefined,
    entries: tracker?.registry.table.size ?? 0,
    kernelEntries: readTrackingSetting('count'),
    kernelLimit: readTrackingSetting('max'),
    resynchronisations: tracker?.resynchronisations ?? 0,
    unreadPackets: tracker?.lostPackets ?? 0,
    totals: tallies?.all ?? newTally(),
    classes: pipeline.policies.flatMap((policy) =>
      Array.from(tallies?.classes.get(policyKey(policy)) ?? [], ([name, tally]) => ({
        ...{ interface: policy.interface, direction: policy.direction, name },
        ...tally,
      })),
    ),
  };
}

/** Refuses an interface or a class that has no auto classes switched on. */
function checkOwner({ running }: Gateway, device: string | undefined, name: string | undefined): void {
  const owners = [...ownersOf(running).keys()].map((it) => it.split('\t'));
  const here = owners.filter(([it]) => it === device).map(([, it = '']) => it);
  if (device !== undefined && here.length === 0)
    throw new Refusal(
      `no class of ${quote(device)} has auto classes`,
      didYouMean(
        device,
        owners.map(([it = '']) => it),
      ),
    );
  if (name !== undefined && !ownersOf(running).has(keyOfOwner(device ?? '', name)))
    throw new Refusal(
      `class ${quote(name)} has no auto-class`,
      didYouMean(name, here) ?? `use ${here.map(quote).join(' or ')}`,
    );
}

export function watchingHandlers(gateway: Gateway, log: Log): Pick<Handlers, keyof WatchingCalls | 'saveAutoClasses'> {
  const { watchers, programs } = gateway.appliance;
  return {
    connections: ({ sort = 'bytes', limit, ...filter }, { send, interrupted }) =>
      watchers.withTracker(async (tracker, isTracked) => {
        const [keyOf, most] = [CONNECTION_ORDERS[oneOf('order', CONNECTION_SORTS, sort)], limitOf(limit)];
        const found = await select(gateway, tracker, filter);
        const keys = found.map(keyOf);
        const order = Uint32Array.from(keys.keys())
          .sort(
            (a, b) =>
              Number((keys[a] as number) > (keys[b] as number)) - Number((keys[a] as number) < (keys[b] as number)),
          )
          .slice(0, most);
        for (let at = 0; at < order.length && !interrupted.aborted; at += ROWS_AT_ONCE) {
          const live = Array.from(order.subarray(at, at + ROWS_AT_ONCE), (it) => found[it] as Connection).filter(
            (it) => it.isLive,
          );
          await send({ lines: live.map((it) => JSON.stringify(reportConnection(it))) });
        }
        return { matched: found.length, isTracked };
      }),
    talkers: ({ sort = 'rate', limit, ...filter }) =>
      watchers.withTracker(async (tracker, isTracked) => {
        const [keyOf, most] = [TALKER_ORDERS[oneOf('order', TALKER_SORTS, sort)], limitOf(limit)];
        const only =
          filter.host === undefined ? undefined : addressesIn(filter.host, networksOf(gateway.running.config));
        const all = new Map<Address, Talker>();
        for (const it of await select(gateway, tracker, filter)) addToTalkers(all, it, only);
        const names = new Map(programs.leases().map(({ address, name }) => [address, name]));
        const ranked = [...all.values()].sort(
          (a, b) => keyOf(b) - keyOf(a) || TALKER_ORDERS.bytes(b) - TALKER_ORDERS.bytes(a),
        );
        const talkers = ranked.slice(0, most).map(({ address, ...amounts }) => {
          const host = formatAddress(address);
          return { host, name: names.get(host) ?? null, ...amounts };
        });
        return { matched: all.size, isTracked, talkers };
      }),
    tracker: () => reportTracker(gateway),
    domains: () => Promise.resolve(watchers.domains.report()),
    fragments: () => gateway.inTurn(() => watchers.fragments.read()),
    clearConnections: ({ filter, author }) =>
      watchers.withTracker(async (tracker) => {
        const connections = await tracker.kill(await select(gateway, tracker, filter));
        if (connections === 0 && filter.id !== undefined)
          throw new Refusal(`there is no connection ${filter.id}`, '"show connections" lists them');
        if (connections > 0) log.info(`${count(connections, 'connection')} cleared by ${author}`);
        return { connections };
      }),
    clearAutoClasses: ({ interface: device, name }) =>
      gateway.inTurn(async () => {
        checkOwner(gateway, device, name);
        const classes = watchers.autoClasses.remove(
          (it) => it.interface === (device ?? it.interface) && it.owner === (name ?? it.owner),
        );
        await gateway.reshape();
        return { classes };
      }),
    saveAutoClasses: ({ interface: device, name, levels = Infinity, ...options }) =>
      gateway.transact(async (commit) => {
        checkOwner(gateway, device, name);
        const { config } = gateway.running;
        const entries = entriesToSave(gateway.grown.config, device, name, levels);
        const classes = [...(config.cbq?.[device]?.classes ?? []), ...entries];
        const next = evaluateOrRefuse({
          ...config,
          cbq: { ...config.cbq, [device]: { ...config.cbq?.[device], classes } },
        });
        const comment = options.comment ?? `the auto classes of ${name}`;
        return { ...(await commit(next, { ...options, comment })), classes: entries.length };
      }),
  };
}
