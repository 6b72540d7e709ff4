// The communities and users of a configuration, ready to be looked up.
import type { Grant, Settings } from '../../config/snmp/settings.ts';
import type { Credentials } from '../../config/snmp/schema.ts';
import type { Address } from '../../net/address.ts';
import { contains } from '../../net/ranges.ts';
import { Keys } from '../wire/usm-keys.ts';
import { View } from './view.ts';

export class Principal {
  readonly view: View;

  /** `label` stands in the history and the log, where a community's name must not. */
  constructor(
    readonly label: string,
    readonly grant: Grant,
  ) {
    this.view = new View(grant.view);
  }

  admits(source: Address): boolean {
    return this.grant.from === undefined || contains(this.grant.from, source);
  }
}

export class User extends Principal {
  private made: Keys | undefined;

  constructor(
    grant: Grant,
    readonly credentials: Credentials,
    private readonly engineId: Buffer,
  ) {
    super(grant.name, grant);
  }

  /** Only for this engine, so there is one set for each user, whatever is received. */
  get keys(): Keys {
    return (this.made ??= new Keys(this.credentials, this.engineId));
  }
}

const keyOf = (name: string | Buffer): string =>
  (typeof name === 'string' ? Buffer.from(name) : name).toString('latin1');

export class Principals {
  private readonly communities: ReadonlyMap<string, Principal>;
  private readonly users: ReadonlyMap<string, User>;

  constructor({ communities, users }: Settings, engineId: Buffer) {
    this.communities = new Map(communities.map((it, at) => [keyOf(it.name), new Principal(`community ${at + 1}`, it)]));
    this.users = new Map(users.map((it) => [keyOf(it.name), new User(it, it.credentials, engineId)]));
  }

  community(name: string | Buffer): Principal | undefined {
    return this.communities.get(keyOf(name));
  }

  user(name: string | Buffer): User | undefined {
    return this.users.get(keyOf(name));
  }

  /** The one that now has the name of an earlier configuration's. */
  successorOf(earlier: Principal): Principal | undefined {
    return earlier instanceof User ? this.user(earlier.grant.name) : this.community(earlier.grant.name);
  }
}
