// Speaks both protocols: that of standard decorators, and that of `experimentalDecorators`.
import { shared } from '../../core/copies';
import { CachedMethod } from './cached-method';
import { chainOf } from './class-defaults';
import { type Callback, type Operation, refuse } from './operation';
import type { CachingDecorator, AnyFunction } from './options';
import { isDeclaredAsPromise } from './promise-detection';
import { wrap } from './wrapper';

type Name = string | symbol;

const operationsByDecorator = shared('decorator operations', () => new WeakMap<object, readonly Operation[]>());
const methodsByWrapper = shared('cached methods', () => new WeakMap<object, CachedMethod>());

/** A decorator that adds `operations` to a method. */
export function methodDecorator<This, M extends AnyFunction>(
  title: string,
  operations: readonly Operation[],
): CachingDecorator<This, M> {
  const decorator = (target: unknown, context?: DecoratorContext | Name, descriptor?: PropertyDescriptor): unknown =>
    typeof context === 'object'
      ? decorateStandard(title, operations, target as Callback, context)
      : decorateExperimental(title, operations, target as object, context, descriptor);
  operationsByDecorator.set(decorator, operations);
  return decorator as CachingDecorator<This, M>;
}

/** Undefined for anything but a decorator from `methodDecorator`. */
export function operationsBehind(decorator: unknown): readonly Operation[] | undefined {
  return operationsByDecorator.get(decorator as object);
}

function decorateStandard(
  title: string,
  operations: readonly Operation[],
  body: Callback,
  context: DecoratorContext,
): Callback {
  if (context.kind !== 'method') refuseMember(title, context.name, context.kind);
  const { name } = context;
  const [wrapper, method] = decorate(body, name, operations);
  // A standard decorator is not told of the class. Its first instance shows it, or the class itself for a static method.
  context.addInitializer(function () {
    method.owner ??= ownerOf(this as object, name, wrapper);
  });
  return wrapper;
}

function decorateExperimental(
  title: string,
  operations: readonly Operation[],
  owner: object,
  name: Name | undefined,
  descriptor: PropertyDescriptor | undefined,
): PropertyDescriptor {
  if (name === undefined) refuseMember(title, (owner as { name?: string }).name, 'class');
  if (typeof descriptor === 'number') refuseMember(title, name, 'parameter');
  if (typeof descriptor?.value !== 'function')
    refuseMember(title, name, descriptor?.get ? 'getter' : descriptor?.set ? 'setter' : 'field');
  const [wrapper, method] = decorate(descriptor.value as Callback, name, operations);
  method.owner = owner;
  if (isDeclaredAsPromise(owner, name)) method.expectPromises();
  // Changed in place, since helpers that combine decorators drop what each returns.
  descriptor.value = wrapper;
  return descriptor;
}

/** Stacked decorators make one method, so that the order in which they are written cannot skip an eviction. */
function decorate(current: Callback, name: Name, operations: readonly Operation[]): [Callback, CachedMethod] {
  const inner = methodsByWrapper.get(current);
  const method = new CachedMethod(inner?.body ?? current, String(name), [...operations, ...(inner?.operations ?? [])]);
  const wrapper = wrap(current, method);
  methodsByWrapper.set(wrapper, method);
  return [wrapper, method];
}

/** The class or prototype that declares a method. A private one is on none, and another decorator may have wrapped it. */
function ownerOf(target: object, name: Name, wrapper: Callback): object {
  const chain = chainOf(target).slice(typeof target === 'function' ? 0 : 1);
  const declaring = chain.filter((holder) => Object.hasOwn(holder, name));
  const exact = declaring.find((holder) => Object.getOwnPropertyDescriptor(holder, name)!.value === wrapper);
  return exact ?? declaring[0] ?? chain[0];
}

function refuseMember(title: string, name: Name | undefined, kind: string): never {
  const remedy = kind === 'class' ? 'Use @CacheConfig there' : 'Make it a method, or use memoize';
  refuse(`${title} can decorate only a method, and not the ${kind} ${String(name)}. ${remedy}.`);
}
