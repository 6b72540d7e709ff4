import { constants } from 'node:os';
import { dirname, join } from 'node:path';
import { featuresIn } from '../../lab/gateway-service.ts';
import { WAYS } from '../../lab/layout.ts';
import { longestQueueMs } from '../../lab/modem.ts';
import { findAccess, requirePrograms, STOP_SIGNALS, throughSudo } from '../../lab/prerequisites.ts';
import { buildReport } from '../../lab/report.ts';
import { playRound, ROUND, type RoundResult, type Shaper } from '../../lab/round.ts';
import { Sandbox, type SandboxOptions } from '../../lab/sandbox.ts';
import { planTraffic, type TrafficPlan } from '../../lab/traffic-plan.ts';
import { formatRate } from '../../net/rate.ts';
import { Refusal } from '../../net/refusal.ts';
import { loadFile } from '../config-file.ts';
import { fitToKernel, withoutRouter } from '../lab-fit.ts';
import { RoundProgress } from '../lab-progress.ts';
import { drawReport } from '../lab-report.ts';
import { formatDelay, paragraph } from '../lab-text.ts';
import { hasUnicode, print, printJson, tell } from '../terminal.ts';

export type { ClassResult, LabReport, Traffic } from '../../lab/report.ts';

function introduce({ layout: { lan, wan, line }, call }: TrafficPlan): void {
  const rates = WAYS.flatMap((way) => (line[way] === undefined ? [] : `${formatRate(line[way])} ${way}`));
  tell([
    ...paragraph(`${call ? 'A voice call against bulk traffic' : 'Bulk traffic'}, in a private network:`),
    ...paragraph(`  hosts -- ${lan} [gateway, NAT] ${wan} -- modem -- servers`, '  '),
    ...(rates.length > 0
      ? paragraph(`The modem passes ${rates.join(' and ')}, and queues ${longestQueueMs(line)} ms.`)
      : []),
    '',
  ]);
}

function outcome({ voice }: RoundResult): string {
  if (voice === undefined) return 'done';
  return `voice delay ${WAYS.map((way) => `${formatDelay(voice[way].medianMs)} ${way}`).join(', ')}`;
}

/** Works in a private network, which is gone when this returns and before a signal ends the process. */
async function inSandbox<T>(options: SandboxOptions, work: (sandbox: Sandbox) => Promise<T>): Promise<T> {
  const sandbox = new Sandbox(options);
  let stoppedBy: NodeJS.Signals | undefined;
  const stop = (signal: NodeJS.Signals): void => {
    stoppedBy ??= signal;
    void sandbox.close();
  };
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  try {
    return await work(sandbox);
  } finally {
    await sandbox.close();
    if (stoppedBy !== undefined) {
      if (stoppedBy !== 'SIGHUP') tell(['Stopped. The private network is removed.']);
      process.exit(128 + constants.signals[stoppedBy]);
    }
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
  }
}

function round(title: string, options: SandboxOptions, plan: TrafficPlan, shaper?: Shaper): Promise<RoundResult> {
  return inSandbox(options, async (sandbox) => {
    const progress = new RoundProgress(title, ROUND.warmUpSeconds + ROUND.seconds);
    let result: RoundResult | undefined;
    try {
      return (result = await playRound(sandbox, plan, shaper, progress));
    } finally {
      progress.end(result && outcome(result));
    }
  });
}

export async function lab(options: { config?: string; json?: boolean }): Promise<void> {
  requirePrograms();
  const agentBundle = (await import('../../lab/agent.ts')).bundlePath();
  const program = join(dirname(agentBundle), 'weir.cjs');
  const access = await findAccess();
  if ('needsSudo' in access) {
    const why = `The lab needs network namespaces, and this machine does not let ordinary users make them (${access.needsSudo}).`;
    tell(paragraph(`${why} It will run through sudo, and leave the machine's own network alone.`));
    const flags = [
      ...(options.config === undefined ? [] : [`--config=${options.config}`]),
      ...(options.json ? ['--json'] : []),
    ];
    process.exitCode = await throughSudo([program, 'lab', ...flags]);
    return;
  }

  const file = withoutRouter(await loadFile(options.config ?? join(dirname(program), '../examples/lab.yaml')));
  if (file.pipeline.policies.length === 0) {
    throw new Refusal('the file has no classes to try', 'add some under cbq, as in examples/lab.yaml');
  }
  const sandbox = { agentBundle, ...access };
  const { config, pipeline, notes } = await fitToKernel(file, () =>
    inSandbox(sandbox, (it) => featuresIn(it, program)),
  );
  const plan = planTraffic(pipeline);
  introduce(plan);
  const plain = await round('1/2  plain modem: ', sandbox, plan);
  const weir = await round('2/2  through Weir:', sandbox, plan, { program, config });
  const report = buildReport(pipeline, plan, plain, weir, [...file.notes, ...notes]);
  tell(['']);
  if (options.json) printJson(report);
  else print(drawReport(report, hasUnicode()));
}
