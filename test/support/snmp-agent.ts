// An agent without a socket, whose commits only change its own configuration.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { evaluateOrRefuse, snmpSettingsOf } from '../../src/config/evaluate.ts';
import { NO_COUNTERS } from '../../src/monitor/classes/ledger.ts';
import { FragmentWatch } from '../../src/monitor/fragments.ts';
import { parseAddress } from '../../src/net/address.ts';
import { Agent } from '../../src/snmp/agent.ts';
import { toWire } from '../../src/snmp/smi/syntax.ts';
import { oidOf, pdu, readAnswer, v2c } from './snmp-messages.ts';
import { SNMP } from './snmp.ts';

export const SOURCE = parseAddress('127.0.0.1');

/** With `storeDir`, it starts from what another agent stored. */
export function startAgent(t, config: object, storeDir = mkdtempSync(join(tmpdir(), 'weir-agent-'))) {
  const errors: string[] = [];
  const accepted = (document: object) => evaluateOrRefuse({ version: 1, ...document, snmp: SNMP });
  const adopt = (next) => {
    host.running = { ...next, revision: host.running.revision + 1 };
    agent.follow(snmpSettingsOf(next.config));
  };
  const queues = { backlogPackets: 0, averageBacklogPackets: 0, redDroppedPackets: 0 };
  const host = {
    ...{ storeDir, hostname: 'edge', isInForce: true, counters: () => () => NO_COUNTERS },
    log: { info() {}, warning() {}, error: (message) => errors.push(message) },
    compiled: { counted: new Map() },
    running: { ...accepted(config), revision: 1 },
    autoClasses: { changedAtMs: new Map(), ageing: { once: new Map() }, ageOnce() {} },
    fragments: () => new FragmentWatch(assert.ifError).read(),
    bwm: {
      ...{ statistics: new Map(), aclSummary: new Map() },
      queues: () => ({ ...queues, sentPackets: new Map(), usedRates: new Map() }),
    },
    get grown() {
      return this.running;
    },
    get pipeline() {
      return this.running.pipeline;
    },
    transact: async (job) => job(async (next) => adopt(next)),
  };
  const agent = new Agent(host);
  agent.follow(snmpSettingsOf(host.running.config));
  t.after(() => (agent.close(), rmSync(storeDir, { recursive: true, force: true })));
  const ask = (datagram) => new Promise((reply) => agent.handle(datagram, { address: SOURCE, port: 1, reply }));
  return { agent, host, errors, ask, apply: (document: object) => adopt(accepted(document)) };
}

/** A text as a part of an index. */
export const text = (name: string) => [Buffer.byteLength(name), ...Buffer.from(name)].join('.');

/** Such an agent, with its objects named without `rsBWM`. Enumerations go by their labels. */
export function bwmAgent(t, config: object, storeDir?: string) {
  const started = startAgent(t, config, storeDir);
  const { agent, host, ask } = started;
  const { sources } = agent;
  const full = (name: string) => (/^(weir|rnd)/.test(name) ? name : `rsBWM${name}`);
  const leafOf = (name: string) => sources.tree.named(full(name).split('.')[0]);
  const shown = ({ syntax }, value) => {
    const wire = toWire(syntax, value);
    return syntax.labels ? Object.keys(syntax.labels).find((it) => syntax.labels[it] === wire) : wire;
  };

  /** The values by their indexes. */
  function walk(name: string) {
    const [{ column, group }, found] = [leafOf(name), {}];
    const rows = group.rows(sources);
    for (let row = rows.after([]); row; row = rows.after(row.index)) {
      const value = column.read(row, sources);
      if (value !== undefined) found[row.index.join('.')] = shown(column, value);
    }
    return found;
  }

  /** Returns `noError`, or the status and its reason. */
  async function trySet(values: object) {
    const bindings = Object.entries(values).map(([name, value]) => {
      const { tag, labels } = leafOf(name).column.syntax;
      return [oidOf(full(name)).join('.'), tag, labels?.[value] ?? value];
    });
    const { status } = readAnswer(await ask(v2c(pdu('set', bindings))));
    return status === 'noError' ? status : `${status}: ${agent.report.lastRefusedSet.reason}`;
  }
  const set = async (values: object) => assert.equal(await trySet(values), 'noError');
  const get = (name: string) => walk(name)[name.slice(name.indexOf('.') + 1)];

  return {
    ...started,
    ...{ walk, get, set, trySet },
    config: () => host.running.config,
    update: () => set({ 'Actions.0': 'updateRules' }),
    tryUpdate: () => trySet({ 'Actions.0': 'updateRules' }),
    ifIndex: (name: string) => sources.engine.ifIndex(name),
    /** The columns of one row, named without the table's prefix. */
    row(prefix: string, index: string | number) {
      const named = (values) =>
        Object.fromEntries(Object.entries(values).map(([key, it]) => [`${prefix}${key}.${index}`, it]));
      return {
        named,
        get: (...columns: string[]) => columns.map((it) => get(`${prefix}${it}.${index}`)),
        set: (values: object) => set(named(values)),
        trySet: (values: object) => trySet(named(values)),
      };
    },
  };
}
