// BWM-MIB's traps. Each carries one line of text and a severity.

export const SEVERITY = { none: 0, warning: 1, error: 2 } as const;

/** By what raises it: its number, its name, its severity and its meaning. */
export const ALARMS = {
  blocked: [
    1,
    'rsBWMPacketBlocked',
    'warning',
    'A rule that reports has blocked or dropped packets, or a policy of the ACL has judged a session.',
  ],
  'table-full': [
    2,
    'rsBWMTrafficFlowBWTablesFull',
    'warning',
    'The table of flows with limits is full, or that of connections whose content is read.',
  ],
  'bad-filter': [
    3,
    'rsBWMFilterCreationFailed',
    'error',
    'updateRules was refused because of a filter, or a group or policy of filters.',
  ],
  'no-outside': [
    4,
    'rsBWMNoDefaultGatewayForClassification',
    'error',
    'A SET was refused because outside-only needs an interface in the zone outside.',
  ],
  attack: [5, 'rsBWMAttackReportTrap', 'error', 'A rule that reports what it blocks as attacks has blocked packets.'],
} as const;

export class Alarms {
  last: { readonly text: string; readonly severity: number } = { text: '', severity: SEVERITY.none };

  constructor(private readonly send: (notification: string) => void) {}

  raise(kind: keyof typeof ALARMS, text: string): void {
    const [, name, severity] = ALARMS[kind];
    this.last = { text, severity: SEVERITY[severity] };
    this.send(name);
  }
}
