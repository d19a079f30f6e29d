function names = sampling()
    % The options of the crate's own combiners and precoders.
    names = {'correlation', 'line_of_sight', 'hardware', 'null_share', 'nulled', 'samples', 'seed', 'drops'};
end
