import { IP_PROTOCOL } from '../../net/header-fields.ts';
import { parseIcmpType } from '../../net/icmp-types.ts';
import { range, subtract } from '../../net/ranges.ts';
import { quote } from '../../net/text.ts';
import { SESSION_KINDS, type Acl, type AclPolicy, type SessionTimeouts } from '../../pipeline/acl.ts';
import { MATCH_ALL, NO_PACKET, type Box, type Condition } from '../../pipeline/match.ts';
import { icmpBoxes } from '../applications.ts';
import { each, listed, type Listed } from '../router/entries.ts';
import { secondsIn } from '../values.ts';
import { ACL_DEFAULTS, ACL_TIMEOUTS, type AclEntry, type AclSection } from './acl-schema.ts';
import { isSound, SECTION } from './entries.ts';
import { DEFAULT_RULE } from './schema.ts';
import { matchesOf, readSelector, type Setting } from './selector.ts';

const NOT_ICMP: Box = { protocol: subtract([range(0, 255)], [range(IP_PROTOCOL.icmp), range(IP_PROTOCOL.icmpv6)]) };

const anyOf = (key: string, written: string, [box = NO_PACKET, ...others]: readonly Box[]): Condition => ({
  key,
  written,
  box,
  others,
});

function readPolicy(
  { name, entry, path }: Listed<AclEntry>,
  { reports = 'all' }: AclSection,
  setting: Setting,
): AclPolicy[] {
  const { problems } = setting;
  const { action = 'drop', protocol, report = false, enabled = true } = entry;
  if (name === DEFAULT_RULE)
    problems.error([...path, 'name'], `the name ${quote(name)} is kept for Weir's own use`, 'rename it');
  const types = each(entry['icmp-type'], [...path, 'icmp-type'], problems, parseIcmpType);
  if (types && protocol !== undefined && protocol !== 'icmp')
    problems.errorInKey([...path, 'icmp-type'], `the protocol ${protocol} has no ICMP types`, 'remove the key');
  const selector = readSelector(entry, path, setting);
  if (selector?.filter?.service.some(({ contents }) => contents.length > 0))
    problems.error(
      [...path, 'filter'],
      'the ACL judges a session before it has any content',
      'block by content in a rule',
    );
  if (selector === undefined || !enabled) return [];
  const own = [
    ...(protocol ? [anyOf('protocol', protocol, SESSION_KINDS.get(protocol) ?? [])] : []),
    ...(types ? [anyOf('icmp-type', types.map((it) => it.name).join(', '), [...icmpBoxes(types), NOT_ICMP])] : []),
  ];
  const { forth, back } = matchesOf({ ...selector, choices: selector.choices.map((it) => [...it, ...own]) }, 'two-way');
  const isHeard = report && (reports === 'all' || reports === (action === 'accept' ? action : 'drop'));
  return [{ name, action, reports: isHeard, opening: forth, answering: back }];
}

/** None while it is off. It is checked all the same. */
export function translateAcl(
  section: AclSection,
  setting: Setting,
): { acl: Acl; timeouts: SessionTimeouts } | undefined {
  const policies = listed(section.policies, [SECTION, 'acl', 'policies'], 'policy', setting.problems).flatMap((it) =>
    isSound(it.entry, setting.problems) ? readPolicy(it, section, setting) : [],
  );
  if (section.enabled === false) return undefined;
  const seconds = (written: string | undefined, usual: number): number =>
    written === undefined ? usual : secondsIn(written);
  const { 'default-action': action = 'drop' } = section;
  const timeouts = Object.entries(ACL_TIMEOUTS).map(([key, [, usual]]) => [
    key,
    seconds(section.timeouts?.[key as keyof typeof ACL_TIMEOUTS], usual),
  ]);
  return {
    acl: {
      policies: [
        ...policies,
        { name: DEFAULT_RULE, action, reports: false, opening: [MATCH_ALL], answering: [MATCH_ALL] },
      ],
      learningSeconds: seconds(section['learning-period'], ACL_DEFAULTS.learningSeconds),
      midSession: section['mid-session'] ?? 'drop',
      invalidReset: section['invalid-reset'] ?? 'drop',
      unaskedReplies: section['unasked-replies'] ?? 'drop',
      reportsASecond: section['reports-a-second'] ?? ACL_DEFAULTS.reportsASecond,
      tracesPackets: section['packet-trace'] ?? false,
      periodSeconds: seconds(section['report-period'], ACL_DEFAULTS.reportSeconds),
    },
    timeouts: Object.fromEntries(timeouts) as SessionTimeouts,
  };
}
