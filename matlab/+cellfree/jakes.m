function aging = jakes(speed, carrier, lag)
    % The aging of cellfree.hardware in Jakes's model: J0(2 pi speed carrier lag / c), for each entry of the arrays.
    %
    %   speed    A user's speed in m/s.
    %   carrier  In Hz.
    %   lag      The whole time from the pilot to the data symbol, in s.
    %
    % Example:
    %   aging = cellfree.jakes([3; 50; 120] / 3.6, 1.9e9, 0.5e-3);
    names = {'speed', 'carrier', 'lag'};
    cellfree.internal.need(nargin, names);
    found = cellfree.internal.entrywise('jakes', names, {speed, carrier, lag});
    aging = found.aging;
end
