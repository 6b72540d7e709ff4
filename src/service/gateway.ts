// The running configuration, and the one transaction that changes it.
import type { Feature } from '../compiler/plan.ts';
import { diff } from '../config/changes.ts';
import { evaluateOrRefuse, type Accepted, type Reveal } from '../config/evaluate.ts';
import { hasMasks, hideInChanges } from '../config/secrets.ts';
import { pipelineAt } from '../config/timing.ts';
import { isFirmware, PLACES } from '../firmware/places.ts';
import { explain, isRefusal, Refusal } from '../net/refusal.ts';
import type { Pipeline } from '../pipeline/model.ts';
import { Management } from '../snmp/management.ts';
import { usersOf, type Accounts } from './accounts/accounts.ts';
import { FirmwareAccounts } from './accounts/firmware-accounts.ts';
import { HostAccounts } from './accounts/host-accounts.ts';
import { Appliance, stepsIn, type Intended } from './appliance.ts';
import { checkWait, Confirmation } from './confirmation.ts';
import { Enforcer } from './enforcer.ts';
import type { Staged } from '../kernel/files.ts';
import { readLinks } from '../kernel/links.ts';
import type { Journal } from './log.ts';
import { Masks } from './masks.ts';
import type { CommitOptions, CommitResult, Rename } from './protocol.ts';
import { Queue } from './queue.ts';
import { originOf, Revisions, type Running } from './revisions.ts';
import { renamesOf } from './shaper.ts';
import { hostFor } from './snmp-host.ts';
import { Timekeeper } from './timekeeper.ts';

/** One folder, except on the firmware, which keeps only the store on its flash. */
export interface Folders {
  /** For what means nothing after a reboot. */
  readonly stateDir: string;
  readonly storeDir: string;
}

export interface Intent extends CommitOptions {
  readonly renames?: readonly Rename[] | undefined;
  /** Takes the place of an unconfirmed commit, whoever made it. */
  readonly overrules?: boolean;
  /** Nobody is there to hear a refusal, so users that would lock everyone out leave the accounts as they are. */
  readonly unattended?: boolean;
  /** Called once all checks have passed, before anything is written. */
  readonly onBegin?: () => void;
}

/** A configuration to commit at the start, in place of the stored one. */
export interface First {
  readonly accepted: Accepted;
  readonly author: string;
  /** Reads its file again if it has masks, so that an unknown one is reported at its line. */
  readonly reread?: (reveal: Reveal) => Accepted;
}

/** Either the kernel and the disk both get the new configuration, or it throws and both have the old. */
export type Commit = (next: Accepted, intent: Intent) => Promise<CommitResult>;

/** Returns a test of whether a failure may be due to an interface that has since gone or been made anew. */
function watchInterfaces({ pipeline }: Intended): (error: unknown) => boolean {
  const shaped = readLinks().filter(({ name }) => pipeline?.policies.some((it) => it.interface === name));
  return (error) => {
    const left = new Set(readLinks().map(({ index }) => index));
    // One may also have come and gone unseen.
    return shaped.some(({ index }) => !left.has(index)) || explain(error).includes('Cannot find device');
  };
}

export class Gateway {
  readonly appliance: Appliance;
  readonly revisions: Revisions;
  readonly confirmation: Confirmation;
  readonly accounts: Accounts;
  readonly masks: Masks;
  readonly management: Management;
  /** Called whenever the accounts may have changed. */
  onAccounts: (() => void) | undefined;
  running: Running;
  /** The operator has taken the shaping out of the kernel, until the next commit. */
  cleared = false;

  private readonly queue = new Queue();
  private readonly enforcer: Enforcer;
  private readonly timekeeper: Timekeeper;
  /** Why the newest revision on the disk is not the running one. */
  private unstored: string | undefined;

  constructor(
    readonly folders: Folders,
    features: ReadonlySet<Feature>,
    private readonly log: Journal,
  ) {
    this.revisions = new Revisions(folders.storeDir);
    const { running, damage } = this.revisions.lastGood();
    for (const trouble of damage) log.error(trouble);
    [this.running, this.unstored] = [running, damage[0]];
    this.accounts = isFirmware() ? new FirmwareAccounts(PLACES, log) : new HostAccounts();
    this.masks = new Masks(folders.storeDir, this.revisions, () => this.running, log);
    this.confirmation = new Confirmation(folders.storeDir, () => void this.inTurn(() => this.undoIfExpired()));
    this.enforcer = new Enforcer(
      (inDoubt) => this.bringInLine(inDoubt),
      (job) => this.inTurn(job),
      log,
    );
    this.appliance = new Appliance(folders.stateDir, features, log, () => this.enforcer.disturbed(), {
      inTurn: (job) => this.inTurn(job),
      reshape: () => this.reshape(),
    });
    this.management = new Management(hostFor(this, log));
    this.timekeeper = new Timekeeper(
      () => this.running.config,
      () => this.inTurn(() => this.followSchedules()),
      log,
    );
  }

  /** What is wrong, for as long as it is. */
  get troubles(): string[] {
    return [this.unstored, this.enforcer.trouble].filter((trouble) => trouble !== undefined);
  }

  get isInForce(): boolean {
    return this.enforcer.trouble === undefined;
  }

  /** What waits, or is not as it was asked for. */
  get warnings(): string[] {
    return [
      ...this.appliance.warnings,
      ...this.accounts.warningsFor(usersOf(this.running)),
      ...this.management.warnings,
    ];
  }

  /** Runs `job` between commits. */
  inTurn<T>(job: () => T | Promise<T>): Promise<T> {
    return this.queue.run(job);
  }

  /** Runs `job` between commits, and lets it make one. What it reads of the running configuration is not stale. */
  transact<T>(job: (commit: Commit) => T | Promise<T>): Promise<T> {
    return this.inTurn(() => job((next, intent) => this.commit(next, intent)));
  }

  /** Puts `first`, or else the stored configuration, in force, keeping whatever of it the kernel already has. */
  start(first?: First): Promise<void> {
    return this.transact(async (commit) => {
      await this.appliance.watchers.resetter.tidy();
      this.confirmation.resume(this.running.revision, this.log);
      const accepted = first && this.unmasked(first.accepted, first.reread);
      // The file may be what locked the operator out, and a restart must not pass for its confirmation.
      if (accepted && !(this.confirmation.waiting && diff(this.running.config, accepted.config).length === 0)) {
        await commit(accepted, { author: first.author, source: 'file', overrules: true, unattended: true });
        return;
      }
      await this.undoIfExpired();
      // A configuration that cannot be put in force must not keep the operator from correcting it.
      await this.enforcer.repair();
      this.followUsers();
      this.management.follow();
      for (const warning of this.warnings) this.log.warning(warning);
    });
  }

  /** Returns the revision that was waiting. */
  confirm(author: string): Promise<number> {
    return this.inTurn(() => {
      const { revision } = this.running;
      if (!this.confirmation.waiting)
        throw new Refusal(`no commit waits for confirmation; revision ${revision} is running`);
      this.confirmation.settle();
      this.log.info(`revision ${revision} confirmed by ${author}`);
      return revision;
    });
  }

  /** Returns whether there was anything to remove. */
  clear(): Promise<boolean> {
    return this.inTurn(() => {
      this.cleared = true;
      this.log.info('the configuration is cleared from the kernel until the next commit or restart');
      return this.enforce(true);
    });
  }

  /** Lets the running commit end. The shaping stays in force. */
  close(): Promise<void> {
    this.enforcer.close();
    this.timekeeper.close();
    return this.inTurn(() => {
      this.confirmation.stop();
      this.management.close();
      return this.appliance.close();
    });
  }

  /** The running configuration, with its auto classes. */
  get grown(): Accepted {
    return this.appliance.watchers.autoClasses.grow(this.running);
  }

  /** What that asks for now. */
  get pipeline(): Pipeline {
    return pipelineAt(this.grown);
  }

  /** Puts what has been learnt from traffic into the kernel. The caller has the turn. */
  async reshape(): Promise<void> {
    if (this.cleared) return;
    try {
      if (await this.appliance.reshape(this.running)) this.enforcer.changed();
    } catch {
      await this.enforcer.repair();
    }
  }

  /** No mask may ever be taken for a secret, whichever way a configuration has come. */
  private unmasked(written: Accepted, reread?: First['reread']): Accepted {
    if (!hasMasks(written.config)) return written;
    return reread?.(this.masks.reveal) ?? evaluateOrRefuse(written.config, this.masks.reveal);
  }

  private followUsers(): void {
    this.accounts.apply(usersOf(this.running));
    this.onAccounts?.();
  }

  private async commit(written: Accepted, intent: Intent): Promise<CommitResult> {
    const proposed = this.unmasked(written);
    const origin = originOf(intent);
    checkWait(intent.confirmSeconds);
    const changes = diff(this.running.config, proposed.config);
    const changed = changes.length > 0 || this.unstored !== undefined;
    const next = changes.length > 0 ? proposed : this.running;
    if (!intent.unattended) this.accounts.vet(usersOf(this.running), usersOf(next));
    this.management.vet(next.config);
    const intended = await this.appliance.intend(next, intent.renames);
    const steps = this.appliance.vet(intended);
    if (intent.dryRun) {
      const warnings = [
        ...intended.network.warnings,
        ...intended.shaping.compiled.warnings,
        ...this.accounts.warningsFor(usersOf(next)),
      ];
      const shown = hideInChanges(changes, this.masks.hide);
      return { changed, revision: this.running.revision, warnings, changes: shown, steps };
    }

    const waiting = this.confirmation.waiting;
    // A user of SNMP is not the account of the same name.
    const isOwn = waiting?.author === intent.author && intent.source !== 'snmp';
    const decides = waiting === undefined || intent.overrules === true || isOwn;
    if (changed && !decides) {
      throw new Refusal(
        `revision ${waiting.revision} by ${waiting.author} waits for confirmation, and undoing it would undo this too`,
        `run "confirm" or "rollback ${waiting.returnsTo}" first, or wait ${waiting.secondsLeft} s`,
      );
    }
    const returnsTo = waiting?.returnsTo ?? this.running.revision;
    const seconds = decides && (changed || waiting) ? intent.confirmSeconds : undefined;
    const revision = changed ? this.revisions.nextNumber() : this.running.revision;

    intent.onBegin?.();
    // Writing first lets a full disk refuse the commit before the kernel is touched.
    const staged: Staged[] = [];
    try {
      if (seconds !== undefined) {
        staged.push(this.confirmation.stage({ revision, author: intent.author, returnsTo }, seconds));
      }
      if (changed)
        staged.push(this.revisions.stage(revision, next.config, origin, returnsTo, renamesOf(intended.shaping)));
      await this.switchTo(intended, () => {
        for (const file of staged) file.publish();
        this.running = { config: next.config, pipeline: next.pipeline, revision };
        this.unstored = undefined;
        this.management.follow(changed ? origin : undefined);
        if (decides && seconds === undefined) this.confirmation.settle();
      });
    } catch (error) {
      for (const file of staged) file.discard();
      this.log.error(`a commit by ${intent.author} failed: ${explain(error)}`);
      throw error;
    } finally {
      this.followUsers();
    }
    const { warnings } = this;
    if (changed) this.log.info(`revision ${revision} committed by ${intent.author} (${intent.source})`);
    for (const warning of changed ? warnings : []) this.log.warning(warning);
    const unconfirmed = this.confirmation.waiting;
    const confirmed = unconfirmed || intent.overrules ? undefined : waiting?.revision;
    return { changed, revision, warnings, confirmed, unconfirmed };
  }

  /**
   * Calls `switched` once packets follow the new plan. If an interface is lost before that, as when a PPPoE session
   * redials, it plans once more. If anything else fails, the running plan is put back.
   */
  private async switchTo(intended: Intended, switched: () => void): Promise<void> {
    const { appliance } = this;
    let mayRetry = watchInterfaces(intended);
    const finish = (): void => {
      mayRetry = () => false;
      switched();
    };
    try {
      await appliance.apply(intended, finish).catch(async (error: unknown) => {
        if (!mayRetry(error)) throw error;
        this.log.info(`an interface changed amid the commit, which is planned again: ${explain(error)}`);
        appliance.doubt();
        const again = await appliance.intend(intended.accepted, intended.renames);
        appliance.vet(again);
        await appliance.apply(again, switched);
      });
    } catch (error) {
      await this.enforcer.repair();
      throw new Refusal(explain(error), this.enforcer.trouble ?? 'the earlier policy stays in force');
    }
    this.cleared = false;
    this.enforcer.trouble = undefined;
    if (stepsIn(intended).length > 0) this.enforcer.changed();
  }

  private async undoIfExpired(): Promise<void> {
    const waiting = this.confirmation.waiting;
    if (waiting === undefined || waiting.secondsLeft > 0) return;
    const { running: earlier } = this.revisions.lastGood(waiting.returnsTo);
    const comment = `revision ${waiting.revision} was not confirmed; back to revision ${earlier.revision}`;
    this.log.warning(comment);
    try {
      const renames = this.revisions.renamesBack(waiting.revision, earlier.revision);
      await this.commit(earlier, {
        author: 'weir',
        source: 'rollback',
        comment,
        renames,
        overrules: true,
        unattended: true,
      });
    } catch (error) {
      if (!isRefusal(error)) this.log.error(String(error));
      // A full disk must not keep the operator locked out. The wait stays on the disk, so a restart undoes it again.
      this.running = earlier;
      this.followUsers();
      this.management.follow();
      this.unstored = `${comment}, but that could not be stored: ${explain(error)}`;
      this.confirmation.stop();
      await this.enforcer.repair();
    }
  }

  /** Returns whether the kernel had to be changed. */
  private async enforce(inDoubt: boolean): Promise<boolean> {
    const { appliance, running } = this;
    if (inDoubt) appliance.doubt();
    const intended = await (this.cleared ? appliance.intendRemoval(running) : appliance.intend(running));
    await appliance.apply(intended);
    const changed = stepsIn(intended).length > 0;
    if (changed) this.enforcer.changed();
    return changed;
  }

  private async followSchedules(): Promise<void> {
    if (this.cleared || this.pipeline === this.appliance.pipeline) return;
    // A repair has the same aim, logs why it fails, and tries again.
    await this.enforce(false).catch(() => this.enforcer.repair());
  }

  private async bringInLine(inDoubt: boolean): Promise<void> {
    if (await this.enforce(inDoubt))
      this.log.info(`the kernel was brought in line with revision ${this.running.revision}`);
  }
}
