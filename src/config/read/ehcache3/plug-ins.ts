// Ehcache 3's <loader-writer> and <eviction-advisor>, as elements of a cache. What is wrong in them is left out, and
// `reader` is to report it as a warning: a cache works without them.
import type { TreeAttribute, TreeNode } from '../tree';
import { type ElementReader, isNamed, MILLIS, setting } from './elements';

export function evictionAdvisorOf(reader: ElementReader, node: TreeNode): TreeNode[] {
  reader.checkAttributes(node);
  return factoryOf(reader, 'evictionAdvisorFactory', node, node);
}

export function loaderWriterOf(reader: ElementReader, node: TreeNode): TreeNode[] {
  reader.checkAttributes(node);
  const parts = reader.childrenOf(node);
  const className = parts.findLast((part) => isNamed(part, 'class'));
  const writeBehind = parts.findLast((part) => isNamed(part, 'write-behind'));
  const factory = factoryOf(reader, 'loaderWriterFactory', node, className);
  if (writeBehind === undefined) return factory;
  return [...factory, element('cacheWriter', writeBehind, writeBehindOf(reader, writeBehind))];
}

function factoryOf(reader: ElementReader, name: string, node: TreeNode, className: TreeNode | undefined): TreeNode[] {
  if (className?.text) return [element(name, node, [setting('class', className.text, className)])];
  reader.addProblem('fault', node, `<${node.name}> names no class, and has no effect.`);
  return [];
}

function writeBehindOf(reader: ElementReader, node: TreeNode): TreeAttribute[] {
  const batching = reader.childrenOf(node).findLast((part) => isNamed(part, 'batching'));
  const batchSize = batching && reader.countOf(batching, 'batch-size');
  const delay = reader.childrenOf(batching).at(-1);
  if (batching !== undefined && (batchSize === undefined || delay === undefined)) {
    const defaults = 'A batch otherwise has one operation, and waits for a second';
    reader.addProblem('fault', batching, `<batching> needs a batch-size and a <max-write-delay>. ${defaults}.`);
  }
  const queueSize = reader.countOf(node, 'size');
  const settings = {
    writeMode: 'write-behind',
    // Ehcache 3 does not pause between passes over the queue.
    minWriteDelay: 0,
    writeBehindConcurrency: reader.countOf(node, 'concurrency'),
    // Its queue is one of batches.
    writeBehindMaxQueueSize: queueSize && queueSize * (batchSize ?? 1),
    writeBatching: batching && true,
    writeBatchSize: batchSize,
    writeCoalescing: reader.flagOf(batching, 'coalesce'),
    maxWriteDelay: delay && reader.amountIn(delay, MILLIS, 'seconds') / 1000,
  };
  return Object.entries(settings).flatMap(([name, value]) => (value === undefined ? [] : setting(name, value, node)));
}

function element(name: string, { line }: TreeNode, attributes: TreeAttribute[]): TreeNode {
  return { name, line, attributes, children: [] };
}
