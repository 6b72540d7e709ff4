// Refuses by name what a kernel, or a bridge's port, cannot do for a policy.
import { Refusal } from '../net/refusal.ts';
import { quote } from '../net/text.ts';
import { alternativesOf, type Box } from '../pipeline/match.ts';
import { endOf, rulesFrom, type ClassTree, type Ending, type Policy, type TrafficClass } from '../pipeline/model.ts';
import type { Paths } from './paths.ts';
import type { Link, Machine } from './plan.ts';

function firstRemark(element: ClassTree | Ending): Ending | undefined {
  if (element.kind !== 'classify') return element.kind === 'remark' ? element : undefined;
  for (const { next } of element.rules) {
    const found = firstRemark(next);
    if (found) return found;
  }
  return firstRemark(element.otherwise);
}

function stateIn({ way, verdict, helper, tests }: Box, language: Policy['language']): string | undefined {
  if (language !== 'bwm') return way && 'an Established application';
  if (tests?.some((it) => it.kind === 'interface' && !it.isAmong)) return 'a test of zones';
  if (tests?.some(({ kind }) => kind === 'translated')) return 'the classification point after-nat';
  return (verdict && 'content') ?? ((way ?? helper) && 'sessions');
}

function stateOf({ watch = {} }: TrafficClass): string | undefined {
  if (watch.accounts) return 'connection-accounting';
  if ((watch.synProtect ?? 'disabled') !== 'disabled') return 'syn-protect';
  return (watch.flows && 'limits for each flow') ?? (watch.resets && 'a reset');
}

function checkUntracked({ interface: port, entry, classes, language }: Policy): void {
  const rules = rulesFrom(entry);
  const refuse = (name: string, what: string | undefined): void => {
    if (what === undefined) return;
    throw new Refusal(
      `${quote(name)} has ${what}, and ${port} is a bridge's port, where connections are not tracked`,
      'put it on a routed interface',
    );
  };
  for (const { name, match } of rules)
    for (const box of match.conditions.flatMap(alternativesOf)) refuse(name, stateIn(box, language));
  for (const it of classes) refuse(it.name, stateOf(it));
}

export function checkFeatures(policy: Policy, { tree }: Paths, link: Link | undefined, { features }: Machine): void {
  if (link?.bridge && !features.has('bridging')) {
    throw new Refusal(
      `${policy.interface} is a port of ${link.bridge.name}, and this kernel's nftables cannot classify on a bridge`,
      'boot a kernel with NF_TABLES_BRIDGE, NFT_FWD_NETDEV and NFT_FIB_NETDEV',
    );
  }
  if (link?.bridge) checkUntracked(policy);
  if (policy.direction === 'input' && !features.has('ifb')) {
    throw new Refusal(`the input classes of ${policy.interface} need IFB devices, which this kernel lacks`, 'load ifb');
  }
  const remark = features.has('marking') ? undefined : firstRemark(tree);
  if (remark !== undefined) {
    throw new Refusal(
      `class ${quote(endOf(remark).class ?? '')} on ${policy.interface} has a mark, and this kernel lets only real ` +
        'root rewrite packets',
      'run Weir outside a user namespace, or remove the mark',
    );
  }
}
