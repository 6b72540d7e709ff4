import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fitToKernel, withoutRouter } from '../../src/cli/lab-fit.ts';
import { evaluate, type Accepted } from '../../src/config/evaluate.ts';

const root = { name: 'all', parent: 'output', rate: '10mbit' };

function policy(more: object): Accepted {
  const { accepted } = evaluate({ version: 1, cbq: { wan0: { classes: [{ ...root, ...more }] } } });
  assert.ok(accepted);
  return accepted;
}

test('only what the kernel lacks is left out, with a note', async () => {
  const asked = policy({ mark: 'ef', queue: 'cake' });
  const fitted = await fitToKernel(asked, () => Promise.resolve({ marking: false, cake: true }));
  assert.deepEqual(fitted.config, policy({ queue: 'cake' }).config);
  assert.match(fitted.notes.join('\n'), /^Marks were left out[^\n]*$/);

  const whole = await fitToKernel(asked, () => Promise.resolve({ marking: true, cake: true }));
  assert.deepEqual([whole.config, whole.notes], [asked.config, []]);
});

test('the kernel is not asked about a policy that any kernel runs', async () => {
  const { notes } = await fitToKernel(policy({ queue: 'fifo' }), () => Promise.reject(new Error('it was asked')));
  assert.deepEqual(notes, []);
});

test("the lab tries a router's classes on its own network", () => {
  const reservations = [{ name: 'tv', mac: '02:00:5e:10:00:01', address: '192.168.1.10' }];
  const { config, pipeline, notes } = withoutRouter(
    evaluate({
      version: 1,
      interfaces: [
        { name: 'ppp0', zone: 'outside', overhead: 8, pppoe: { parent: 'wan0', user: 'u', password: 'p' } },
        { name: 'lan0', addresses: '192.168.1.1/24' },
      ],
      dhcp: [{ name: 'office', interface: 'lan0', reservations }],
      cbq: { ppp0: { classes: [{ name: 'down', parent: 'input', rate: '1mbit', match: { dst: 'tv' } }] } },
    }).accepted,
  );
  assert.deepEqual(JSON.parse(JSON.stringify(config.interfaces)), [{ name: 'ppp0', overhead: 8 }, { name: 'lan0' }]);
  assert.deepEqual([pipeline.router.dhcp, pipeline.policies.length, notes.length], [[], 1, 1]);
});

test('rules are tried without their ACL, and without the marks and RED that the kernel lacks', async () => {
  const ports = [{ name: 'wan0', bandwidth: 1e6 }];
  const { accepted } = evaluate({
    version: 1,
    bwm: { ports, red: 'global', rules: [{ name: 'r', mark: 'ef' }], acl: {} },
  });
  const { config, notes } = await fitToKernel(withoutRouter(accepted), () => Promise.resolve({}));
  assert.deepEqual([config.bwm, notes.length], [{ ports, rules: [{ name: 'r' }] }, 2]);
});
