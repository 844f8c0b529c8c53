import { Script } from '../../redis/script';
import { SENDER_LENGTH } from '../../redis/messages';
import { ENTRIES } from './entries';
import { HEAD } from './head';
import { INDEXES } from './indexes';

/** A process's receipt is kept at least so long after its last write. */
export const RECEIPT_MILLIS = 15 * 60_000;

/** What is sent ahead of the operations: ten arguments that `head.ts` names, and for a write the five that are named here. */
const READ_ARGUMENTS = 10;
export const WRITE_ARGUMENTS = 15;

/**
 * Runs one kind of operation for many calls. An operation returns a letter, perhaps a payload, and whether a receipt keeps that.
 * The reply is the head, the epoch, the letters, and the pairs of position and payload; or only the first two if it was put off.
 */
const EACH = String.raw`
local function runEach(first, arity, operation, afterwards)
  local codes, payloads, kept = {}, {}, {}
  for at = first, #ARGV, arity do
    local code, payload, isKept = operation(unpack(ARGV, at, at + arity - 1))
    codes[#codes + 1] = code
    if payload then payloads[#payloads + 1] = { #codes, payload } end
    if isKept then kept[#kept + 1] = payloads[#payloads] end
  end
  if afterwards then afterwards() end
  if isWriting then
    saveIndexes()
    saveHead()
  end
  return table.concat(codes), payloads, kept
end
`;

/**
 * What makes a write take effect at most once. Each process numbers its batches, and Redis keeps a receipt with the last number
 * and the outcomes that the process may not have heard. The epoch names the hash of receipts, so that its loss shows.
 */
const RECEIPTS = String.raw`
if not mayWrite() then return redis.error_reply(refusal) end
local knownEpoch, knownRevision = ARGV[11], tonumber(ARGV[12])
local sequence, previous, oldestUnanswered = tonumber(ARGV[13]), tonumber(ARGV[14]), tonumber(ARGV[15])
local stored = call('HMGET', RECEIPTS, 'epoch', sender)
local epoch, last, outcomes = stored[1], 0, {}
if stored[2] then
  local _, number, earlier = cmsgpack.unpack(stored[2])
  last = number
  for _, outcome in ipairs(earlier) do
    if outcome[1] >= oldestUnanswered then outcomes[#outcomes + 1] = outcome end
  end
end

local function saveReceipt()
  call('HSET', RECEIPTS, sender, cmsgpack.pack(redisMillis(), max(last, sequence), outcomes))
  if stored[2] then return end
  local others = call('HRANDFIELD', RECEIPTS, 8, 'WITHVALUES')
  for at = 1, #others, 2 do
    local isOld = #others[at] == ${SENDER_LENGTH} and cmsgpack.unpack(others[at + 1]) < redisMillis() - ${RECEIPT_MILLIS}
    if isOld then call('HDEL', RECEIPTS, others[at]) end
  end
end
`;

/** A script for a bucket, which is given the arguments of many calls in a row. */
export class BatchScript extends Script {
  constructor(
    source: string,
    /** Whether it is numbered, and fails where Redis takes no writes. */
    readonly isWrite: boolean,
    /** Whether it may go ahead of the writes of other keys. */
    readonly isRead = false,
    /** For an operation on the whole bucket: whether the calls of one batch together do no more than a page of work. */
    readonly sharesPage = false,
  ) {
    super(source);
  }
}

/** `lua` ends by defining the operation, and perhaps `afterwards`, which runs once for the batch. */
function callOf(lua: string, first: number): string {
  const [, name, parameters] = [...lua.matchAll(/^local function (\w+)\(([^)]+)\)/gm)].at(-1)!;
  const afterwards = lua.includes('function afterwards()') ? 'afterwards' : 'nil';
  return `runEach(${first}, ${parameters.split(',').length}, ${name}, ${afterwards})`;
}

/** For an operation that can be repeated, and writes only where it may. */
export function lenientScript(lua: string, isRead = false): BatchScript {
  const run = `local codes, payloads = ${callOf(lua, READ_ARGUMENTS + 1)}\nreturn { headBytes or '', '', codes, payloads }`;
  return new BatchScript(HEAD + INDEXES + ENTRIES + EACH + lua + '\n' + run, false, isRead);
}

/** A batch is put off if it was overtaken, if the one before it was, or if its sender has yet to hear of new settings. */
export function writeScript(lua: string, { shortCut = '', sharesPage = false } = {}): BatchScript {
  const run = String.raw`
if epoch ~= knownEpoch or head.revision ~= knownRevision or sequence <= last or last < previous then
  saveIndexes()
  saveHead()
  return { headBytes, epoch }
end
if isUnverified then
  call('HSET', RECEIPTS, 'bypassed', 1)
  call('UNLINK', PREFIX .. 'moved')
end
local codes, payloads, kept = ${callOf(lua, WRITE_ARGUMENTS + 1)}
outcomes[#outcomes + 1] = { sequence, codes, kept }
saveReceipt()
return { headBytes, epoch, codes, payloads }`;
  return new BatchScript(shortCut + HEAD + INDEXES + ENTRIES + EACH + RECEIPTS + lua + run, true, false, sharesPage);
}

/** Replies with the epoch, and the number, letters and payloads of each batch that was carried out. No earlier one will be now. */
export const RECOVER = new BatchScript(
  `${HEAD}${INDEXES}${RECEIPTS}saveIndexes()\nsaveHead()\nsaveReceipt()\nreturn { epoch, outcomes }`,
  true,
);
