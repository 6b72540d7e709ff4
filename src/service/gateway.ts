// The running configuration, and the one transaction that changes it.
import { evaluate, type Accepted } from '../config/evaluate.ts';
import { EMPTY_CONFIG } from '../config/schema.ts';
import type { Feature } from '../compiler/plan.ts';
import { explain, isRefusal, Refusal } from '../net/refusal.ts';
import { KernelMirror } from './kernel-mirror.ts';
import type { Log } from './log.ts';
import { Queue } from './queue.ts';
import { Revisions, type Origin } from './revisions.ts';
import { Shaper, stepCount } from './shaper.ts';

export interface Running extends Accepted {
  /** 0 before the first commit. */
  readonly revision: number;
}

export interface Committed {
  readonly changed: boolean;
  readonly revision: number;
  readonly warnings: readonly string[];
}

/** How long changes by others may settle, when Weir's own are checked, and when a failed repair is tried again. */
const LOOK_AFTER_MS = { disturbance: 50, ownChange: 1000, failure: 250, mostAfterFailure: 60_000 };

export class Gateway {
  readonly shaper: Shaper;
  /** What is wrong, for as long as it is. */
  readonly troubles = new Map<'revision' | 'kernel', string>();
  running: Running;
  /** The operator has taken the shaping out of the kernel, until the next commit. */
  cleared = false;

  private readonly queue = new Queue();
  private readonly mirror: KernelMirror;
  private readonly revisions: Revisions;
  private nextLook: { at: number; timer: NodeJS.Timeout } | undefined;
  private failures = 0;
  private closed = false;

  constructor(
    stateDir: string,
    features: ReadonlySet<Feature>,
    private readonly log: Log,
  ) {
    this.revisions = new Revisions(stateDir);
    this.running = this.lastGoodRevision();
    this.mirror = new KernelMirror(() => this.lookAfter(LOOK_AFTER_MS.disturbance));
    this.shaper = new Shaper(this.mirror, features, stateDir, log);
  }

  /** Runs `job` between commits. */
  inTurn<T>(job: () => T | Promise<T>): Promise<T> {
    return this.queue.run(job);
  }

  /** Puts the stored configuration in force, keeping whatever of it the kernel already has. */
  resume(): Promise<void> {
    return this.inTurn(async () => {
      await this.enforce();
      for (const warning of this.shaper.compiled.warnings) this.log.warning(warning);
    });
  }

  /** Either the kernel and the disk both have the new configuration, or it throws and both have the old. */
  commit(next: Accepted, origin: Origin): Promise<Committed> {
    return this.inTurn(async () => {
      const prepared = this.shaper.prepare(next.pipeline);
      const json = JSON.stringify(next.config);
      const changed = json !== JSON.stringify(this.running.config) || this.troubles.has('revision');
      // Writing first lets a full disk refuse the commit before the kernel is touched.
      const staged = changed ? this.revisions.stage(json, origin) : undefined;
      try {
        await this.shaper.apply(prepared, () => {
          staged?.publish();
          this.running = {
            config: next.config,
            pipeline: next.pipeline,
            revision: staged?.info.number ?? this.running.revision,
          };
          this.cleared = false;
          this.troubles.clear();
        });
      } catch (error) {
        staged?.discard();
        this.log.error(`a commit by ${origin.author} failed: ${explain(error)}`);
        await this.repair();
        throw new Refusal(explain(error), this.troubles.get('kernel') ?? 'the earlier policy stays in force');
      }
      const { warnings } = prepared.compiled;
      if (changed) this.log.info(`revision ${this.running.revision} committed by ${origin.author} (${origin.source})`);
      for (const warning of warnings) this.log.warning(warning);
      if (stepCount(prepared.transition) > 0) this.lookAfter(LOOK_AFTER_MS.ownChange);
      return { changed, revision: this.running.revision, warnings };
    });
  }

  /** Returns whether there was anything to remove. */
  clear(): Promise<boolean> {
    return this.inTurn(async () => {
      this.cleared = true;
      this.mirror.doubt();
      this.log.info('the shaping is cleared from the kernel until the next commit or restart');
      return this.enforce();
    });
  }

  /** Lets the running commit end. The shaping stays in force. */
  close(): Promise<void> {
    this.closed = true;
    return this.inTurn(() => {
      this.mirror.close();
      clearTimeout(this.nextLook?.timer);
    });
  }

  private lastGoodRevision(): Running {
    for (const revision of this.revisions.numbers()) {
      try {
        const { accepted, problems } = evaluate(this.revisions.read(revision).document);
        if (accepted === undefined) throw new Error(problems[0]?.message);
        return { ...accepted, revision };
      } catch (error) {
        if (isRefusal(error)) throw error;
        const trouble = `revision ${revision} is damaged (${explain(error)}); an earlier one is in use`;
        this.log.error(trouble);
        if (!this.troubles.has('revision')) this.troubles.set('revision', trouble);
      }
    }
    return { config: EMPTY_CONFIG, pipeline: { policies: [] }, revision: 0 };
  }

  /** Returns whether the kernel had to be changed. */
  private async enforce(): Promise<boolean> {
    const prepared = this.cleared ? this.shaper.prepareRemoval() : this.shaper.prepare(this.running.pipeline);
    await this.shaper.apply(prepared);
    return stepCount(prepared.transition) > 0;
  }

  private async repair(): Promise<void> {
    try {
      this.mirror.doubt();
      if (await this.enforce())
        this.log.info(`the kernel was brought back in line with revision ${this.running.revision}`);
      this.troubles.delete('kernel');
      this.failures = 0;
    } catch (error) {
      const trouble = `the running policy could not be restored: ${explain(error)}`;
      if (this.troubles.get('kernel') !== trouble) this.log.error(trouble);
      this.troubles.set('kernel', trouble);
      this.lookAfter(Math.min(LOOK_AFTER_MS.failure * 2 ** this.failures++, LOOK_AFTER_MS.mostAfterFailure));
    }
  }

  private lookAfter(milliseconds: number): void {
    const at = performance.now() + milliseconds;
    if (this.closed || (this.nextLook && this.nextLook.at <= at)) return;
    clearTimeout(this.nextLook?.timer);
    const look = (): Promise<void> | undefined => {
      this.nextLook = undefined;
      return this.closed ? undefined : this.repair();
    };
    this.nextLook = { at, timer: setTimeout(() => void this.inTurn(look), milliseconds) };
  }
}
