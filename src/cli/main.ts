#!/usr/bin/env node
import { Command } from 'commander';

declare const WEIR_VERSION: string;

new Command('weir').description('Traffic-shaping router firmware').version(WEIR_VERSION).parse();
