// Setup from its first question to its commit, as the command and the shell both run it.
import { diff } from '../../config/changes.ts';
import type { Line } from '../../config/starter-lines.ts';
import { checkOutside, outsideCandidates } from '../../config/starter-outside.ts';
import { withStarterPolicy } from '../../config/starter.ts';
import { spellPath } from '../../config/statements.ts';
import { formatRate } from '../../net/rate.ts';
import { Refusal } from '../../net/refusal.ts';
import { count } from '../../net/text.ts';
import { notForOperators, type Calls, type CommitOptions, type EditResult } from '../../service/protocol.ts';
import { drawProposal } from './proposal.ts';
import { agrees, askLine, cancelled, type Asker, type Given } from './questions.ts';

export type Call = <Name extends keyof Calls>(name: Name, argument: Calls[Name][0]) => Promise<Calls[Name][1]>;

export interface SetupResult extends EditResult {
  readonly line: Line;
}

export async function runSetup(call: Call, asker: Asker, given: Given, options: CommitOptions): Promise<SetupResult> {
  // The service would refuse the commit too, but only after all the questions.
  if ((await call('whoami', null)).role !== 'admin') throw notForOperators('change the configuration');
  const { config } = await call('revision', null);
  const present = (await call('interfaces', null)).map(({ name }) => name);
  const defaultRoutes = (await call('routes', null)).flatMap((route) =>
    route.to === 'default' && route.type === 'unicast' ? (route.interface ?? []) : [],
  );
  const interfaces = {
    likely: outsideCandidates(config, defaultRoutes),
    check: (name: string) => checkOutside(name, config, present),
  };
  const needsConsent = !given.yes && !options.dryRun;
  const line = await askLine(asker, given, interfaces, needsConsent);

  // Others may have committed while the questions waited.
  const { config: running } = await call('revision', null);
  const wanted = withStarterPolicy(running, line);
  const changes = diff(running, wanted);
  asker.tell(drawProposal(wanted, line));
  if (needsConsent && changes.length > 0) {
    const old = running.cbq?.[line.interface]?.classes?.length ?? 0;
    const question =
      old > 0 ? `Replace the ${count(old, 'class', 'classes')} of ${line.interface} with these?` : 'Commit this?';
    if (!(await agrees(asker, question, 'no'))) throw cancelled();
  }
  const comment =
    options.comment ?? `${formatRate(line.download)} down, ${formatRate(line.upload)} up, ${line.kind} line`;
  return { ...(await call('edit', { ...options, comment, changes })), line };
}

export function checkAccepted({ accepted, conflicts: [conflict], problems }: EditResult): void {
  if (accepted) return;
  if (conflict) throw new Refusal(`another commit has changed ${spellPath(conflict)} meanwhile`, 'run setup again');
  const error = problems.find(({ severity }) => severity === 'error');
  throw new Refusal(`the policy is refused: ${error?.message ?? ''}`, error?.fix);
}
