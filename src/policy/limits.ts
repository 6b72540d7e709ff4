/** How large a configuration may be. The limits of single values stand with their parsers. */
export const LIMITS = {
  fileBytes: 32 * 2 ** 20,
  /** Keys and values in a file, with every alias expanded. */
  nodes: 3_000_000,
  nesting: 32,
  /** Piped into `weir setup`. */
  answerBytes: 4096,
  nameCharacters: 64,
  descriptionCharacters: 255,
  interfaces: 256,
  addressesPerInterface: 256,
  routes: 10_000,
  forwards: 1000,
  firewallRules: 1000,
  /** In one DHCP range, and beside it. */
  leases: 65_536,
  reservations: 10_000,
  /** In a list of name, time or log servers. */
  servers: 8,
  users: 64,
  keysPerUser: 32,
  keyCharacters: 4096,
  password: { least: 8, mostBytes: 255 },
  /** Communities, users, views, and addresses to listen on. */
  snmpEntries: 64,
  oidsPerView: 256,
  /** In the history of all classes. */
  historySamples: 1_000_000,
  /** In a DiffServ chain: classifiers, meters and so on. */
  elementsOfAKind: 2500,
  droppersPerQueue: 15,
  /** Of a meter's bucket, and of a dropper's queue. */
  burstBytes: 256e6,
  networks: 100_000,
  classesPerInterface: 25_000,
  classes: 100_000,
  /** Addresses, ports and ranges in all matches, with every network name expanded. */
  matchRanges: 1_000_000,
  /** Different names and wildcards in all matches. */
  domains: 10_000,
  /** Under one class, unless it sets another limit. */
  autoClasses: 4096,
  connections: 2_000_000,
  /** Of `bwm`. Its key `limits` may lower these. */
  bwm: {
    rules: 10_000,
    filters: 10_000,
    contents: 4096,
    /** In one list of groups, and in one group. */
    groups: 1000,
    members: 1000,
    aclPolicies: 1000,
    /** Rules times ports. */
    queues: 100_000,
    /** The filters of one rule, with every choice among them spelled out. */
    alternatives: 4096,
    /** The same, for all rules and the ACL together. */
    allAlternatives: 50_000,
    /** A rule of the kernel has at most 128 steps, and one of these takes five. */
    ompcInGroup: 12,
    /** Linux 6.12 reads no further into a header. */
    ompcOffset: 255,
    tableEntries: 1_000_000,
  },
  schedules: 1000,
  /** In all schedules. A weekly range counts once for each of its days. */
  scheduleRanges: 10_000,
  duringPerClass: 16,
  /** Different sequences of schedules among all `during` keys. */
  duringLists: 1000,
  /** Sets of the schedules named under `during` that are active together at some time. */
  scheduleCombinations: 1000,
} as const;
