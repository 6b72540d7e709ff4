import { test } from 'node:test';
import { assertCounted, tree } from '../support/classes.ts';
import { framesFrom, gateway, outbound, send } from '../support/gateway.ts';

const ADDRESSES_BYTES = 12;
const tagged = (frame, id) =>
  Buffer.concat([frame.subarray(0, ADDRESSES_BYTES), Buffer.from([0x81, 0, 0, id]), frame.subarray(ADDRESSES_BYTES)]);

test("a trunk's classes match the VLANs that are routed through it", async (t) => {
  const guests = (direction) => ({ name: `guests ${direction}`, rate: '1mbit', match: { vlan: '7-8' } });
  const classes = [
    ...tree('input', '10mbit', guests('in')),
    { name: 'out', parent: 'output', rate: '10mbit' },
    { ...guests('out'), parent: 'out' },
  ];
  const gw = await gateway(t);
  await gw.gateway.batch(
    'ip',
    [7, 9].flatMap((id) =>
      [
        `link add link lan0 name lan0.${id} up type vlan id ${id}`,
        `address add 10.${id}.0.1/24 dev lan0.${id}`,
        `neighbour add 10.${id}.0.2 lladdr 02:00:00:00:07:07 dev lan0.${id}`,
      ].map((line) => line.split(' ')),
    ),
  );
  await gw.start({ version: 1, cbq: { lan0: { classes } } });
  const across = (from, to) =>
    tagged(framesFrom(gw.inside, [outbound({ src: `10.${from}.0.2`, dst: `10.${to}.0.2` })])[0], from);
  await assertCounted(gw, () => send(gw.inside, [across(7, 9)]), { 'guests in': 1, out: 1 });
  await assertCounted(gw, () => send(gw.inside, [across(9, 7)]), { root: 1, 'guests out': 1 });
});
