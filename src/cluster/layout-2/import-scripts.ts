// How a bucket takes the entries of layout 1. Its set `moved` has each key that was offered, so none is taken twice, and a
// removal stays. Without the member '' the set was evicted, or the bucket cleared, and nothing more is taken.
import { lenientScript, writeScript } from './lua/batch';

/** Replies with the epoch. */
export const EPOCH = writeScript(String.raw`
local function epochOf(_)
  return 'y', epoch, true
end`);

/** Empties the bucket for a move, once. The epoch is from before layout 1 was last seen in use, so this cannot come too late. */
export const BEGIN_IMPORT = writeScript(String.raw`
local function beginImport(move, expectedEpoch)
  if expectedEpoch ~= epoch then return 'n' end
  if call('HGET', RECEIPTS, 'move') == move then return 'y' end
  startGeneration()
  call('UNLINK', PREFIX .. 'moved')
  call('SADD', PREFIX .. 'moved', '')
  call('HSET', RECEIPTS, 'move', move)
  return 'y'
end`);

/** A full Redis takes these too, since each then leaves layout 1. */
export const IMPORT = writeScript(String.raw`
local MOVED = PREFIX .. 'moved'
local isOpen = call('SISMEMBER', MOVED, '') == 1

local function import(key, lifetimes, body)
  if not isOpen or call('SADD', MOVED, key) == 0 or peek(key) then return 'n' end
  store(key, ENTRY .. key, lifetimes, body)
  return 'y'
end`);

/** Replies `y` if the key would be taken. */
export const IS_UNMOVED = lenientScript(String.raw`
local function isUnmoved(key)
  local members = call('SMISMEMBER', PREFIX .. 'moved', '', key)
  return members[1] == 1 and members[2] == 0 and 'y' or 'n'
end`);

export const END_IMPORT = writeScript(String.raw`
local function endImport(_)
  call('UNLINK', PREFIX .. 'moved')
  note('S', '')
  return 'y'
end`);

/** Replies `y` if a process has written here while it could not find out whether layout 1 was in use. */
export const TAKE_BYPASS_MARK = writeScript(String.raw`
local function takeMark(_)
  return call('HDEL', RECEIPTS, 'bypassed') == 1 and 'y' or 'n'
end`);
