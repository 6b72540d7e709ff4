// The rules that the tracker and the inspector find for a connection, and the connections that the tracker would end.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CONNECTION_MARK } from '../../src/compiler/plan.ts';
import { evaluateOrRefuse } from '../../src/config/evaluate.ts';
import { IpView } from '../../src/kernel/ip-view.ts';
import { craft } from '../../src/lab/craft.ts';
import { Inspector } from '../../src/monitor/bwm/inspector.ts';
import { Connection } from '../../src/monitor/connections/connection.ts';
import { Placer } from '../../src/monitor/connections/placement.ts';
import { Table, WORD } from '../../src/monitor/connections/table.ts';
import { Tallies } from '../../src/monitor/connections/tally.ts';
import { bwm } from '../support/bwm.ts';
import { outbound } from '../support/gateway.ts';

const LINKS = ['lan0', 'wan0'].map((name, at) => ({ name, index: 2 + at, type: 'ethernet' }));

function heard(fields) {
  const [view, [frame]] = [
    new IpView(),
    craft(outbound(fields), { from: '02:00:00:00:00:01', to: '02:00:00:00:00:02' }),
  ];
  view.read(frame, 14);
  return [view, frame];
}
const tupleOf = (fields) => heard(fields)[0].tuple;

/** For a connection from 192.168.1.2:1000 to 203.0.113.9:80, which NAT makes one from 198.51.100.1:2000. */
function place(section, protocol = 'tcp') {
  const [{ pipeline }, table] = [evaluateOrRefuse(bwm(section)), new Table()];
  const original = tupleOf({ protocol, srcPort: 1000, dstPort: 80 });
  const reply = tupleOf({ protocol, src: '203.0.113.9', srcPort: 80, dst: '198.51.100.1', dstPort: 2000 });
  const it = new Connection(table, table.add(original, reply));
  LINKS.forEach(({ index }, side) => it.setWord(WORD.ifindex + side, index));
  it.setWord(WORD.verdict, pipeline.inspection?.verdicts[0].number ?? 0);
  const { classes, isDropped } = new Placer(pipeline, LINKS, undefined, new Tallies()).place(it);
  return [...classes.flat().map(({ name }) => name), ...isDropped];
}

test('a rule after NAT takes a connection by what the outside sees', () => {
  const rules = [
    { name: 'leaks', src: '192.168.1.0/24', action: 'block' },
    { name: 'public', src: '198.51.100.1', match: { 'src-port': 2000, 'dst-port': 80 } },
  ].map((it) => ({ ...it, 'classification-point': 'after-nat' }));
  assert.deepEqual(place({ rules }), ['public', 'public', false, false]);
});

test('UDP that is blocked for its content is not ended, since it would lose its verdict', () => {
  const section = {
    filters: [{ name: 'f', content: { type: 'hostname', text: 'a.example' } }],
    rules: [{ name: 'r', filter: 'f', action: 'block' }],
  };
  assert.deepEqual(place(section, 'udp'), ['r', 'r', false, false]);
  assert.deepEqual(place(section, 'tcp'), ['r', 'r', true, true]);
});

test("a connection that is read anew may get an earlier rule's verdict, but no later one's", () => {
  const words = ['first', 'second', 'third'];
  const filters = words.map((name) => ({ name, content: { type: 'text', text: name } }));
  const { pipeline } = evaluateOrRefuse(bwm({ filters, rules: words.map((name) => ({ name, filter: name })) }));
  const { inspection, policies } = pipeline;
  const entry = { mark: 0, original: tupleOf({}), reply: tupleOf({}) };
  const entries = { find: () => entry, setMark: (_, mark, mask) => (entry.mark = (entry.mark & ~mask) | mark) };
  const verdictAfter = (word) => {
    const packet = heard({ payload: Buffer.from(word) });
    new Inspector(inspection, policies[0].entry, entries, assert.fail).hear(0, ...packet, () => undefined);
    return words[inspection.verdicts.find((it) => it.number === entry.mark >> CONNECTION_MARK.verdictShift).tests[0]];
  };
  assert.deepEqual(['second', 'third', 'first'].map(verdictAfter), ['second', 'second', 'first']);
});
