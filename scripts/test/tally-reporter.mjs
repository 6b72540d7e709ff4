// A node:test reporter that writes one word for each test: passed, failed or skipped.
import { resolve } from 'node:path';

/** Node 20 reports the tests that --test-name-pattern leaves out as skipped, with this reason. */
const LEFT_OUT = 'test name does not match pattern';

export default async function* tally(events) {
  for await (const { type, data } of events) {
    if ((type !== 'test:pass' && type !== 'test:fail') || data.skip === LEFT_OUT) continue;
    const isGroup = data.details.type === 'suite' || resolve(data.name) === data.file;
    if (data.skip || data.todo) yield 'skipped\n';
    else if (type === 'test:pass' && !isGroup) yield 'passed\n';
    else if (type === 'test:fail' && data.details.error?.failureType !== 'subtestsFailed') yield 'failed\n';
  }
}
