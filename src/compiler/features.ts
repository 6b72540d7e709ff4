// Refuses by name what a kernel, or a bridge's port, cannot do for a policy.
import { Refusal } from '../net/refusal.ts';
import { quote } from '../net/text.ts';
import { alternativesOf } from '../pipeline/match.ts';
import { elementsFrom, endOf, type ClassTree, type Ending, type Policy } from '../pipeline/model.ts';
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

function checkUntracked({ interface: port, entry, classes }: Policy): void {
  const rules = [...elementsFrom(entry)].flatMap((it) => (it.kind === 'classify' ? it.rules : []));
  const established = rules.find(({ match }) => match.conditions.flatMap(alternativesOf).some(({ way }) => way));
  const watching = classes.find(({ watch }) => watch?.accounts || (watch?.synProtect ?? 'disabled') !== 'disabled');
  const what = established
    ? 'an Established application'
    : watching?.watch?.accounts
      ? 'connection-accounting'
      : 'syn-protect';
  const name = (established ?? watching)?.name;
  if (name === undefined) return;
  throw new Refusal(
    `${quote(name)} has ${what}, and ${port} is a bridge's port, where connections are not tracked`,
    'put it on a routed interface',
  );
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
