-- A barcode reader that hands each code to a PLC. Set the reader to send STX, the code, and ETX: a code that has lost
-- its start is then dropped, and never passed on in part. This has run against a simulated reader only.
--
-- In the PLC:
--   register 100       the code's length. The PLC sets it to 0 when it has taken the code, and then gets the next
--   registers 101-120  the code, two characters to a register, filled with zeros
-- On this port:
--   registers 0-2      how many codes were delivered, dropped, and sent with no good answer

local PLC, MAILBOX = "12.0.0.0.0", 100
local LONGEST_CODE, MOST_WAITING, RETRY_MS = 40, 32, 200
local DELIVERED, DROPPED, IN_DOUBT = 0, 1, 2
local STX, ETX, NEVER_SENT = "\x02", "\x03", 0x0A

local waiting = {}
local code  -- nil between codes

local function count(register)
  registers.set(register, (registers.get(register) + 1) % 65536)
end

local deliver

local function on_written(reply, problem)
  if problem and reply:byte(2) == NEVER_SENT then return after(RETRY_MS, deliver) end
  -- After any other problem the PLC may have the code, and a second try could book one parcel twice.
  if problem then log(waiting[1], "may not have arrived:", problem) end
  count(problem and IN_DOUBT or DELIVERED)
  table.remove(waiting, 1)
  if waiting[1] then deliver() end
end

function deliver()
  request(PLC, string.pack(">BI2I2", 3, MAILBOX, 1), function(reply, problem)
    if problem or string.unpack(">I2", reply, 3) ~= 0 then return after(RETRY_MS, deliver) end
    local data = string.pack(">I2c" .. LONGEST_CODE, #waiting[1], waiting[1])
    request(PLC, string.pack(">BI2I2s1", 16, MAILBOX, #data // 2, data), on_written)
  end)
end

local function on_code()
  if #code == 0 or #code > LONGEST_CODE or #waiting == MOST_WAITING then
    log("dropped", code)
    return count(DROPPED)
  end
  table.insert(waiting, code)
  if #waiting == 1 then deliver() end
end

function on_data(bytes)
  for letter in bytes:gmatch(".") do
    if letter == STX then
      code = ""
    elseif code and letter == ETX then
      on_code()
      code = nil
    elseif code and #code <= LONGEST_CODE then
      code = code .. letter
    end
  end
end
