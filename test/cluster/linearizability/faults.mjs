// Seeded faults, one after another, for members that reach Redis servers through faulty proxies.
import { randomIntegers } from '../../support/index.mjs';
import { eventually, sleep } from '../../support/redis.mjs';

/** On a busy machine the faults wait for the members, so that each completes at least so many operations for each. */
const OPERATIONS_PER_FAULT = 25;

/** Each is given a victim of every kind, and `between` to choose a time with. It resolves to whether it hit anything. */
const FAULTS = {
  'cut connection': ({ proxy }) => proxy.cut(),
  'lost reply': ({ proxy }, between) => proxy.loseReplies(between(30, 300)),
  'late request': ({ proxy }, between) => proxy.delayRequests(between(100, 300)),
  async 'paused process'({ member }, between) {
    member.pause();
    await sleep(between(200, 800));
    return member.resume();
  },
  async 'paused Redis'({ server }, between) {
    const pid = Number(/process_id:(\d+)/.exec(server.cli('info', 'server'))[1]);
    process.kill(pid, 'SIGSTOP');
    await sleep(between(200, 800));
    return process.kill(pid, 'SIGCONT');
  },
  async 'killed Redis'({ server }) {
    await server.kill();
    await server.start();
    return true;
  },
};

/** Makes each fault in `counts` hit that many times, in a seeded order. Resolves to how often each did. */
export async function injectFaults(counts, seed, { proxies, members, servers }) {
  const random = randomIntegers(Math.imul(seed, 0x9e3779b1));
  const pick = (list) => list[random(list.length)];
  const between = (least, most) => least + random(most - least);
  const waiting = Object.entries(counts).flatMap(([name, count]) => Array(count).fill(name));
  const hits = Object.fromEntries(Object.keys(counts).map((name) => [name, 0]));
  const total = waiting.length;
  // A fault misses if its victim has not yet got over an earlier one. It is then tried again, but not for ever.
  for (let tries = 3 * total; waiting.length > 0 && tries > 0; tries--) {
    await sleep(between(50, 250));
    const [name] = waiting.splice(random(waiting.length), 1);
    const due = OPERATIONS_PER_FAULT * (total - waiting.length);
    for (const member of members) await eventually(() => member.run(({ kept }, due) => kept.completed >= due, due));
    const victims = { proxy: pick(proxies), member: pick(members), server: pick(servers) };
    if (await FAULTS[name](victims, between)) hits[name]++;
    else waiting.push(name);
  }
  return hits;
}
