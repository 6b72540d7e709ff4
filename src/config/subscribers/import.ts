// A subscriber list and a configuration give a new configuration, or every reason why not.
import { grouped, quote } from '../../net/text.ts';
import type { ClassEntry } from '../../policy/cbq/schema.ts';
import { LIMITS } from '../../policy/limits.ts';
import { interfaceName } from '../../policy/values.ts';
import type { Diagnostic } from '../diagnostic.ts';
import { evaluate } from '../evaluate.ts';
import type { Config } from '../schema.ts';
import { AddressLists } from './addresses.ts';
import { blame, type Imported } from './blame.ts';
import { chooseParents, claimClasses } from './claims.ts';
import { classList } from './class-list.ts';
import { Findings, START } from './findings.ts';
import { likelySide, type Side } from './forest.ts';
import type { NumberOptions } from './rates.ts';
import { readSheet, type Sheet } from './sheet.ts';
import { readSubscribers, type Subscriber } from './subscribers.ts';

export interface ImportOptions extends NumberOptions {
  /** For the rows that name none. */
  readonly interface?: string | undefined;
  /** The interface faces the subscribers. */
  readonly lan?: boolean | undefined;
  /** Delete the classes that the list leaves out. */
  readonly prune?: boolean | undefined;
}

export interface ImportOutcome {
  /** None if any diagnostic is an error. */
  readonly config: Config | undefined;
  readonly diagnostics: readonly Diagnostic[];
}

function checkInterface(device: string, { row }: Subscriber, shaped: readonly string[], findings: Findings): boolean {
  const place = row.interface ?? { line: row.name.line, column: 1 };
  if (device === '') {
    const reason = shaped.length === 0 ? 'no interface has classes yet' : `${shaped.join(', ')} all have classes`;
    findings.error(place, `the row names no interface, and ${reason}`, 'add --interface, or a column "interface"');
    return false;
  }
  const issue = interfaceName.safeParse(device).error?.issues[0];
  if (issue !== undefined) findings.error(place, issue.message);
  return issue === undefined;
}

/** The wrong side would swap every upload and download, so it is held against the classes that are there. */
function chooseSide(
  device: string,
  subscribers: readonly Subscriber[],
  classes: readonly ClassEntry[],
  lan: boolean,
  findings: Findings,
): Side {
  let stated: Side | undefined;
  for (const { side: cell } of subscribers.map(({ row }) => row)) {
    const text = cell?.text.toLowerCase();
    if (cell === undefined || text === '') continue;
    if (text !== 'wan' && text !== 'lan') findings.error(cell, `${quote(cell.text)} is neither wan nor lan`);
    else if (text !== (stated ??= lan ? 'lan' : text)) {
      findings.error(cell, `${device} is ${stated} by ${lan ? '--lan' : 'an earlier row'}`, 'make them agree', device);
    }
  }
  const side = stated ?? (lan ? 'lan' : 'wan');
  const first = subscribers[0];
  if (stated !== undefined || first === undefined || (likelySide(classes) ?? side) === side) return side;
  const matched = new Set(classes.filter(({ match }) => match?.src ?? match?.dst).map(({ name }) => name));
  const clash = subscribers.find(({ row }) => matched.has(row.name.text));
  findings.add(
    clash ? 'error' : 'warning',
    (clash ?? first).row.name,
    `the classes of ${device} match addresses as if it faced the ${lan ? 'internet' : 'subscribers'}`,
    `${lan ? 'remove' : 'add'} --lan, or insist with a column "side" that says ${side}`,
  );
  return side;
}

function build(sheet: Sheet, running: Config, options: ImportOptions, findings: Findings): Config | undefined {
  const { lan = false, prune = false } = options;
  const sections = new Map(Object.entries(running.cbq ?? {}));
  const shaped = [...sections].filter(([, { classes }]) => classes?.length).map(([name]) => name);
  const fallback = options.interface ?? (shaped.length === 1 ? shaped.join() : '');
  const lists = new AddressLists(running);
  const listed = readSubscribers(sheet, fallback, options, lists, findings);
  if (sheet.rows.length === 0 && !findings.failed) {
    findings.add(prune ? 'error' : 'warning', sheet.header, 'there are no rows below the header');
  } else if (options.interface !== undefined && listed.size > 0 && !listed.has(options.interface)) {
    const message = `every row names an interface other than ${quote(options.interface)}`;
    findings.error(sheet.rows[0]?.interface ?? sheet.header, message, 'remove --interface, or this column');
  }

  const imported = new Map<string, Imported>();
  for (const [device, subscribers] of listed) {
    if (subscribers[0] === undefined || !checkInterface(device, subscribers[0], shaped, findings)) continue;
    const before = sections.get(device)?.classes ?? [];
    const side = chooseSide(device, subscribers, before, lan, findings);
    const claims = claimClasses(subscribers, before, side, findings);
    if (claims.claims.size > LIMITS.classesPerInterface) {
      const message = `the rows make ${grouped(claims.claims.size)} classes on ${device}, one for each direction`;
      findings.error(sheet.header, `${message}, and the limit is ${grouped(LIMITS.classesPerInterface)}`);
      continue;
    }
    chooseParents(claims, before, { side, prune }, findings);
    imported.set(device, { claims: claims.claims, classes: classList(before, claims, { prune, lists }, findings) });
  }
  if (imported.size === 0) return running;

  const changed = [...imported].map(([name, { classes }]) => [name, { ...sections.get(name), classes }] as const);
  const { accepted, problems } = evaluate({ ...running, cbq: { ...running.cbq, ...Object.fromEntries(changed) } });
  let old: Set<string> | undefined;
  const isOld = ({ message }: { message: string }): boolean =>
    (old ??= new Set(evaluate(running).problems.map((it) => it.message))).has(message);
  blame(problems, imported, { end: { line: sheet.rows.at(-1)?.name.line ?? 1, column: 1 }, isOld }, findings);
  if (accepted === undefined && !findings.failed) {
    for (const it of problems) findings.add(it.severity, sheet.header, it.message, it.fix);
  }
  return accepted?.config;
}

export function importSubscribers(
  bytes: Buffer,
  file: string,
  running: Config,
  options: ImportOptions = {},
): ImportOutcome {
  const findings = new Findings();
  const config = findings.attempt(START, () => build(readSheet(bytes, findings), running, options, findings));
  return { config: findings.failed ? undefined : config, diagnostics: findings.diagnostics(file) };
}
