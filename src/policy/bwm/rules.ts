// The mode `policies`: from the tree of rules to a classifier and to shares of each port.
import { IP_PROTOCOL, PORT, TCP_AND_UDP } from '../../net/header-fields.ts';
import { range } from '../../net/ranges.ts';
import { quote } from '../../net/text.ts';
import type { Identifier } from '../../pipeline/content/model.ts';
import { boxesOf, overlap, type Box, type Match } from '../../pipeline/match.ts';
import type { Element, Rule } from '../../pipeline/model.ts';
import { findShadows } from '../../pipeline/shadows.ts';
import type { FlowLimits, Watch } from '../../pipeline/state.ts';
import { markBits } from '../mark.ts';
import type { Problems } from '../problems.ts';
import { blocks, type Placed, type RuleNode } from './rule-tree.ts';
import { PRIORITY, rankOf } from './schema.ts';
import { matchesOf, type Setting } from './selector.ts';
import { Verdicts, type Clause } from './verdicts.ts';

const MONITORED: Readonly<Record<string, Watch['logsFlows']>> = {
  monitor: {},
  'monitor-http': { port: PORT.names.get('http') as number },
  'monitor-https': { port: PORT.names.get('https') as number },
};
const FOR_FORWARDING = ['priority', 'guaranteed', 'max', 'policy-group', 'mark', 'per-flow', 'report-max'] as const;
const hasContent = ({ selector }: RuleNode): boolean =>
  selector?.filter?.service.some(({ contents }) => contents.length > 0) ?? false;

/** Finds the keys that would do nothing. */
export function checkRule(node: RuleNode, { groups, problems }: Setting): void {
  const { name, entry, path } = node;
  const refuse = (key: string, why: string): void =>
    problems.errorInKey([...path, key], `${why}, so ${key} would do nothing`, 'remove it');
  if (entry['policy-group'] !== undefined) groups.lenders.at([...path, 'policy-group'], entry['policy-group']);
  if (blocks(entry)) {
    for (const key of FOR_FORWARDING)
      if (entry[key] !== undefined && entry[key] !== false) refuse(key, `rule ${quote(name)} blocks`);
  } else if ((entry['report-blocked'] ?? 'none') !== 'none' && !entry['per-flow']) {
    refuse('report-blocked', `rule ${quote(name)} neither blocks nor limits flows`);
  }
  if (entry['best-fit'] === false && node.selector && !hasContent(node))
    refuse('best-fit', 'its filter has no content');
  const [flow, where] = [entry['per-flow'], [...path, 'per-flow']];
  if (flow === undefined) return;
  if ((flow.max ?? flow.sessions ?? flow.requests) === undefined)
    problems.errorInKey(where, 'per-flow sets no limit', 'give it max, sessions or requests');
  if (flow.max === 0) problems.error([...where, 'max'], 'max is 0', 'remove it');
  if (flow.by === 'cookie' && flow.cookie === undefined)
    problems.error([...where, 'by'], 'the cookie has no name', 'add the key cookie');
  if (flow.by !== 'cookie' && flow.cookie !== undefined)
    problems.errorInKey(
      [...where, 'cookie'],
      `flows are told by ${flow.by}, so cookie would do nothing`,
      'set by: cookie',
    );
}

function warnOfShadows(siblings: readonly RuleNode[], matches: readonly Match[][], problems: Problems): void {
  const whole = matches.map((all, at): Match | undefined => {
    const conditions = all.flatMap(boxesOf).map((box) => ({ key: '', written: '', box }));
    if (siblings[at]?.selector?.isTimed) return undefined;
    if (conditions.length > 0) return { operator: 'or', conditions };
    problems.warn(
      [...(siblings[at]?.path ?? []), 'name'],
      'no packet can match: the keys of this rule exclude each other',
    );
    return undefined;
  });
  for (const [at, earlier] of findShadows(whole).shadowed) {
    const [{ name, path }, names] = [siblings[at] as RuleNode, earlier.map((it) => quote(siblings[it]?.name ?? ''))];
    const message = `rule ${quote(name)} gets no packet: ${names.join(' with ')} takes all that it matches`;
    problems.warn([...path, 'name'], message, 'list it first');
  }
}

/** For a tree with no faulty rule. */
export class RuleTranslator {
  readonly verdicts: Verdicts;
  readonly identifiers: Identifier[] = [];
  /** The packets whose connections must be read. */
  readonly wanted: Box[] = [];

  constructor(
    private readonly roots: readonly RuleNode[],
    private readonly setting: Setting,
  ) {
    this.verdicts = new Verdicts(setting.services.contents);
    this.noteContents(roots, [[]]);
  }

  translate(): { rules: Rule[]; shares: Placed[] } {
    return this.level(this.roots, PRIORITY.usual, false);
  }

  private noteContents(siblings: readonly RuleNode[], above: readonly Clause[]): void {
    for (const node of siblings) {
      const service = hasContent(node) ? node.selector?.filter?.service : undefined;
      const own = service?.map(({ contents }) => this.verdicts.clauseOf(contents));
      const add = (): Clause[] => this.verdicts.add(own ?? [[]], above, node.entry['best-fit'] === false);
      this.noteContents(node.children, this.setting.problems.attempt([...node.path, 'filter'], add) ?? []);
    }
  }

  private level(
    siblings: readonly RuleNode[],
    usualRank: number,
    isLate: boolean,
  ): { rules: Rule[]; shares: Placed[] } {
    const { verdicts, setting } = this;
    const [rules, shares, all]: [Rule[], Placed[], Match[][]] = [[], [], []];
    for (const node of siblings) {
      const { name, entry, path, selector } = node;
      if (selector === undefined) continue;
      const { priority, guaranteed, max, mark, description, direction = 'two-way' } = entry;
      const [rank, isRead] = [priority === undefined ? usualRank : rankOf(priority), isLate || hasContent(node)];
      const below = this.level(node.children, rank, isRead);
      const enqueue = { kind: 'enqueue', class: name } as const;
      const marked: Element = mark === undefined ? enqueue : { kind: 'remark', ...markBits(mark), next: enqueue };
      const own: Element = blocks(entry) ? { kind: 'drop', class: name } : marked;
      const next: Element = below.rules.length > 0 ? { kind: 'classify', rules: below.rules, otherwise: own } : own;

      const { forth, back } = matchesOf(selector, direction, (it) => verdicts.numbersOf(verdicts.clauseOf(it)));
      const isSymmetric = forth.every(({ conditions }) => conditions.length === 0);
      rules.push(...forth.map((match) => ({ name, match, next })));
      if (!isSymmetric) rules.push(...back.map((match) => ({ name, note: 'replies', match, next })));
      all.push([...forth, ...back]);
      if (hasContent(node))
        this.want(selector.filter?.service.flatMap((it) => (it.contents.length > 0 ? it.box : [])) ?? [], node);

      const watch = this.watchOf(node, isRead);
      const group = entry['policy-group'];
      shares.push({
        name,
        path,
        rank,
        guaranteed,
        max,
        group,
        description,
        watch,
        blocks: blocks(entry),
        children: below.shares,
      });
    }
    if (!setting.isChecked && !setting.problems.failed) warnOfShadows(siblings, all, setting.problems);
    return { rules, shares };
  }

  /** NAT may change ports, and the reading sees those inside. */
  private want(boxes: readonly Box[], { selector }: RuleNode): void {
    for (const { protocol, srcPort, dstPort } of boxes)
      this.wanted.push(selector?.isAfterNat ? { protocol } : { protocol, srcPort, dstPort });
  }

  private flowsOf(node: RuleNode, isRead: boolean): FlowLimits | undefined {
    const written = node.entry['per-flow'];
    if (written === undefined) return undefined;
    const { by: key, cookie = '', max: rate, sessions, requests: requestsASecond } = written;
    if (key !== 'cookie' && key !== 'sip-call')
      return { key, identifier: undefined, rate, sessions, requestsASecond, isLate: isRead && sessions !== undefined };
    const wanted: Identifier = key === 'cookie' ? { kind: key, name: cookie } : { kind: key };
    const known = this.identifiers.findIndex((it) => JSON.stringify(it) === JSON.stringify(wanted));
    const protocol = key === 'cookie' ? [range(IP_PROTOCOL.tcp)] : TCP_AND_UDP;
    const boxes = node.selector?.filter?.service.map(({ box }) => box) ?? [{}];
    this.want(
      boxes.flatMap((box) => overlap(box, { protocol }) ?? []),
      node,
    );
    const identifier = known < 0 ? this.identifiers.push(wanted) - 1 : known;
    return { key, identifier, rate, sessions, requestsASecond, isLate: true };
  }

  private watchOf(node: RuleNode, isRead: boolean): Watch | undefined {
    const { action = 'forward', 'report-blocked': report, 'report-max': logsDrops } = node.entry;
    // By the time of a verdict the next packet may be either end's, and the other would wait for ever.
    const told = action === 'block-and-reset' && !isRead ? 'sender' : 'both';
    const watch: Watch = {
      resets: action.includes('reset') ? told : undefined,
      alerts: report === 'attacks' ? 'attack' : report === 'packets' ? 'blocked' : undefined,
      logsDrops: logsDrops || undefined,
      logsFlows: MONITORED[action],
      flows: this.flowsOf(node, isRead),
    };
    return Object.values(watch).some((it) => it !== undefined) ? watch : undefined;
  }
}
