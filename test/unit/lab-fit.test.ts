import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fitToKernel } from '../../src/cli/lab-fit.ts';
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
